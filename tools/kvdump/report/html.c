#include "tools/kvdump/report/html.h"

#include "tools/kvdump/text/escape.h"
#include "tools/kvdump/text/units.h"

enum { NAME_BYTES_MAX = 200 };

void html_name(struct buf *out, struct slice bytes)
{
    struct buf text = {0};
    escape_text(&text, text_head(bytes, NAME_BYTES_MAX));
    escape_html(out, buf_slice(&text));
    if (bytes.size > NAME_BYTES_MAX)
        buf_append_string(out, "&hellip;");
    buf_release(&text);
}

void html_code(struct buf *out, struct slice bytes)
{
    buf_append_string(out, "<code>");
    html_name(out, bytes);
    buf_append_string(out, "</code>");
}

void html_gauge(struct buf *out, const char *class_name, uint64_t part, uint64_t whole)
{
    buf_printf(out, "<td class='gauge'><div class='bar %s'><i style='width:%s'></i></div></td>",
               class_name, show_share(part, whole).text);
}
