// Counts with ioredis, many commands at a time. "store" is the snippet in docs/sessions.md.
const app = require("express")();
const store = require("store");

for (const kind of ["pipeline", "multi"]) {
  app.get(`/${kind}`, async (request, response) => {
    const batch = store[kind]();
    for (let i = 0; i < Number(request.query.count); i++) batch.incr("counter");
    const results = await batch.hset("hash", { kind }).hgetall("hash").exec();
    response.json(results.map(([error, reply]) => error?.message ?? reply));
  });
}

app.listen(Number(process.argv[2]), "127.0.0.1");
