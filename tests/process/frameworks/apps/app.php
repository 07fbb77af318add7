<?php
// PHP's own sessions. The handler is chosen by the php.ini in docs/sessions.md.

// The handler reports its failures as notices, and carries on.
set_error_handler(function ($level, $message) {
    throw new ErrorException($message);
});
ob_start();
session_start();

switch (parse_url($_SERVER["REQUEST_URI"], PHP_URL_PATH)) {
case "/login":
    session_regenerate_id(true);
    $_SESSION["user"] = $_GET["user"];
    echo $_SESSION["user"];
    break;
case "/whoami":
    echo $_SESSION["user"] ?? "";
    break;
case "/logout":
    session_destroy();
    break;
case "/count":
    $count = $_SESSION["count"] ?? 0;
    if (isset($_GET["pause"])) {
        // Between the read and the write, until the test removes the file.
        touch("paused");
        while (file_exists("paused")) {
            usleep(10000);
            clearstatcache();
        }
    }
    echo $_SESSION["count"] = $count + 1;
    break;
}
session_write_close();
