/* cmd/script/script.h: EVAL and its family, on LuaJIT's interpreter.
 * The interpreter is made when a script first needs it. */
#pragma once

struct engine;
struct scripting;

/* Registers the commands and the INFO fields. */
struct scripting *scripting_create(struct engine *engine);
/* Before engine_destroy(). */
void scripting_destroy(struct scripting *scripting);
