#include "persist/rdb/item.h"

#include "core/types/value.h"

const char *rdb_type_name(enum rdb_type type)
{
    if (rdb_type_is_held(type))
        return value_type_name((enum value_type)type);
    return type == RDB_STREAM ? "stream" : type == RDB_MODULE ? "module" : "function";
}

void rdb_item_describe(const struct rdb_item *item, struct buf *out)
{
    if (item->db != RDB_NO_DB)
        buf_append_string(out, "key ");
    else
        buf_append_string(out,
                          item->type == RDB_FUNCTION ? "function library " : "data of module ");
    buf_append_quoted(out, slice_of(item->key.data, MIN(item->key.size, RDB_DESCRIBED_BYTES)));
    if (item->key.size > RDB_DESCRIBED_BYTES)
        buf_append_string(out, "...");
    if (item->db != RDB_NO_DB)
        buf_printf(out, " in database %d", item->db);
}

int rdb_item_add_context(const struct rdb_item *item, struct error *err)
{
    struct buf name = {0};
    rdb_item_describe(item, &name);
    error_add_context(err, "%s", buf_string(&name));
    buf_release(&name);
    return error_add_place(err, NULL, item->offset);
}
