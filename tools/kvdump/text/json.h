/* tools/kvdump/text/json.h: writes JSON, one line for each top-level value. Commas are its job.
 * A `name` is a member's name inside an object, and NULL anywhere else. */
#pragma once

#include "core/base/buf.h"

/* All zeros but `out` is ready. The buffer may be emptied between calls. */
struct json {
    struct buf *out;
    int depth;
    bool after_value;
};

/* `bracket` is '{' or '['. */
void json_open(struct json *json, const char *name, char bracket);
/* `bracket` is '}' or ']'. */
void json_close(struct json *json, char bracket);

/* A string if the bytes are UTF-8, and {"base64": "..."} if not. */
void json_bytes(struct json *json, const char *name, struct slice bytes);
/* Empty text is null. */
void json_text(struct json *json, const char *name, const char *text);
void json_base64(struct json *json, const char *name, struct slice bytes);
void json_count(struct json *json, const char *name, uint64_t count);
/* A negative number is null. */
void json_optional(struct json *json, const char *name, int64_t number);
void json_bool(struct json *json, const char *name, bool value);
/* Infinities are the strings "inf" and "-inf". */
void json_score(struct json *json, const char *name, double score);
