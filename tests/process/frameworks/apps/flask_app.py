"""Flask with Flask-Session. `sessions` is the snippet in docs/sessions.md."""
import sys

from flask import request, session

from sessions import app


@app.route("/whoami")
def whoami():
    return session.get("user", "")


@app.route("/login")
def login():
    session["user"] = request.args["user"]
    return whoami()


@app.route("/logout")
def logout():
    session.clear()
    return whoami()


app.run("127.0.0.1", int(sys.argv[1]))
