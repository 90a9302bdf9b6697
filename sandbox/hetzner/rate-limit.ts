const LIMIT = 3600;

/** A project's request budget, which refills at one request a second. */
export class RateLimit {
  private left = LIMIT;
  private countedAt = Date.now();

  get remaining(): number {
    return Math.min(LIMIT, this.left + (Date.now() - this.countedAt) / 1000);
  }

  /** Below zero, every request is refused for that many seconds. */
  set remaining(requests: number) {
    this.left = requests;
    this.countedAt = Date.now();
  }

  take(): boolean {
    const allowed = this.remaining >= 1;
    if (allowed) {
      this.remaining -= 1;
    }
    return allowed;
  }

  headers(): Record<string, number> {
    return {
      "RateLimit-Limit": LIMIT,
      "RateLimit-Remaining": Math.max(Math.floor(this.remaining), 0),
      "RateLimit-Reset": Math.ceil(Date.now() / 1000 + LIMIT - this.remaining),
    };
  }
}
