// Express with connect-redis and node-redis. "sessions" is the snippet in docs/sessions.md.
const app = require("express")();

app.use(require("sessions"));

app.get("/whoami", (request, response) => response.send(request.session.user ?? ""));

app.get("/login", (request, response, next) =>
  request.session.regenerate((error) => {
    if (error) return next(error);
    request.session.user = request.query.user;
    response.send(request.session.user);
  }),
);

app.get("/logout", (request, response, next) =>
  request.session.destroy((error) => (error ? next(error) : response.send(""))),
);

app.listen(Number(process.argv[2]), "127.0.0.1");
