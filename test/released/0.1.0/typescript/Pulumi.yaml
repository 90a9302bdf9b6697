name: released
runtime: nodejs
