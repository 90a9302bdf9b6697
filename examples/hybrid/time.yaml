machine:
  time:
    servers:
      - time.cloudflare.com
