console.error("This stack is run by its own program. Start that with `npx tsx index.ts`.");
process.exit(1);
