// Preloaded into programs and providers, it puts their clock back by CLOCK_BEHIND_MS.
const realNow = Date.now;
Date.now = () => realNow() - Number(process.env.CLOCK_BEHIND_MS);
globalThis.Date = new Proxy(Date, {
  construct: (real, args, target) =>
    Reflect.construct(real, args.length > 0 ? args : [Date.now()], target),
});
