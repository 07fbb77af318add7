/* cmd/script/vm.h: the interpreter. It is opened on first use, and closed whenever a script has
 * been stopped by force or has left it large; scripts are then compiled again as they are needed.
 */
#pragma once

#include "cmd/script/bounds.h"
#include "cmd/script/cache.h"

/* All zeros, with `run` set, is a closed interpreter. */
struct vm {
    struct script_run *run;
    lua_State *lua;
    uint64_t generation;
    struct bounds bounds;

    /* Private: the job under way. */
    struct script *script;
    struct buf code;
    const struct slice *words; /* The keys, then the other arguments. */
    int key_count;
    int word_count;
    int error_line;
    bool is_error_counted;
};

void vm_close(struct vm *vm);
/* Compiles the script unless it is compiled. Returns false, having replied, if it cannot. */
bool vm_compile(struct vm *vm, struct script *script, struct call *call);
void vm_forget(struct vm *vm, const struct script *script);
/* Runs a compiled script inside vm->run, which has begun, and replies. */
void vm_execute(struct vm *vm, struct script *script, const struct slice *words, int key_count,
                int word_count);
