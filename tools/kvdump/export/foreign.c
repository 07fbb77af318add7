#include "tools/kvdump/export/foreign.h"

#include "persist/rdb/payload.h"

int foreign_refuse(const struct entry *entry, const char *reason, struct error *err)
{
    struct buf name = {0};
    rdb_item_describe(&entry->item, &name);
    error_set(err, ERR_UNSUPPORTED, "cannot export %s: %s; --exclude-type %s leaves it out",
              buf_string(&name), reason, rdb_type_name(entry->item.type));
    buf_release(&name);
    return err->code;
}

int foreign_read(struct entry *entry, const struct rdb_opaque **opaque, struct error *err)
{
    if (entry_read_opaque(entry, opaque, err) < 0)
        return err->code;
    return *opaque != NULL ? 0 : foreign_refuse(entry, "only Redis can run its commands", err);
}

int foreign_dump(struct entry *entry, struct buf *payload, struct error *err)
{
    const struct rdb_opaque *opaque;
    if (foreign_read(entry, &opaque, err) < 0)
        return err->code;
    payload_dump_opaque(payload, opaque);
    return 0;
}
