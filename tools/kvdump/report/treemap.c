#include "tools/kvdump/report/treemap.h"

#include "tools/kvdump/report/html.h"
#include "tools/kvdump/report/layout.h"
#include "tools/kvdump/report/style.h"
#include "tools/kvdump/text/units.h"

enum {
    CHILDREN_SHOWN = 12,
    SMALLEST_VIEW = 500, /* As a fraction of all memory; it bounds the size of the page. */
    /* About the size of the map and of a tile's label, in pixels. */
    MAP_WIDTH = 736,
    MAP_HEIGHT = 414,
    LABEL_HEIGHT = 52,
};

struct treemap {
    struct buf *out;
    uint64_t all_memory;
    struct buf name;
};

/* A prefix's children and its other keys, the largest first. */
struct tiling {
    struct piece {
        const struct prefix *prefix; /* NULL for the other keys. */
        struct total total;
        size_t rank;
    } pieces[CHILDREN_SHOWN + 1];
    struct box boxes[CHILDREN_SHOWN + 1];
    struct box space;
    size_t count;
};

static void cut_up(struct tiling *tiling, const struct prefix *prefix, double width, double height)
{
    *tiling = (struct tiling){.space = {0, 0, width, height}};
    struct piece rest = {.total = prefix_rest(prefix, CHILDREN_SHOWN)};
    const struct prefix *child = prefix->first_child;
    for (size_t rank = 0; child != NULL && rank < CHILDREN_SHOWN; rank++, child = child->next) {
        if (rest.total.memory > child->total.memory) {
            tiling->pieces[tiling->count++] = rest;
            rest.total.memory = 0;
        }
        tiling->pieces[tiling->count++] = (struct piece){child, child->total, rank};
    }
    if (rest.total.memory > 0)
        tiling->pieces[tiling->count++] = rest;
    double weights[ARRAY_SIZE(tiling->pieces)] = {0};
    for (size_t i = 0; i < tiling->count; i++)
        weights[i] = (double)tiling->pieces[i].total.memory;
    layout_tiles(tiling->space, weights, tiling->count, tiling->boxes);
}

static bool has_view(const struct treemap *map, const struct prefix *prefix)
{
    return prefix != NULL && prefix->first_child != NULL &&
           prefix->total.memory >= map->all_memory / SMALLEST_VIEW;
}

/* A view is named by the ranks on the way to it, as in "map-0-2". */
static void append_id(struct buf *out, const struct prefix *prefix)
{
    if (prefix->parent == NULL) {
        buf_append_string(out, "map");
        return;
    }
    size_t rank = 0;
    for (const struct prefix *older = prefix->parent->first_child; older != prefix;
         older = older->next)
        rank++;
    append_id(out, prefix->parent);
    buf_printf(out, "-%zu", rank);
}

static void append_href(struct buf *out, const struct prefix *prefix)
{
    buf_append_string(out, " href='#");
    append_id(out, prefix);
    buf_append_byte(out, '\'');
}

static void append_colour(struct buf *out, const struct piece *piece)
{
    if (piece->prefix == NULL)
        buf_append_string(out, "rest");
    else
        buf_printf(out, "c%zu", piece->rank % STYLE_COLOURS);
}

static struct slice spell(struct treemap *map, const struct prefix *prefix)
{
    map->name.size = 0;
    prefix_spell(prefix, &map->name);
    return buf_slice(&map->name);
}

/* The rest of a tile's start tag, and its label. */
static void append_tile_start(struct treemap *map, const struct tiling *tiling, size_t index)
{
    struct buf *out = map->out;
    const struct piece *piece = &tiling->pieces[index];
    struct box box = tiling->boxes[index];
    double across = 100 / tiling->space.width;
    double down = 100 / tiling->space.height;
    buf_printf(out, " style='left:%.3f%%;top:%.3f%%;width:%.3f%%;height:%.3f%%' title='",
               box.x * across, box.y * down, box.width * across, box.height * down);
    html_name(out, piece->prefix != NULL ? spell(map, piece->prefix) : SLICE("other keys"));
    buf_printf(out, "&#10;%s in %s, %s of all'><div class='label'>",
               show_size(piece->total.memory).text, show_amount(piece->total.keys, "key").text,
               show_share(piece->total.memory, map->all_memory).text);
    if (piece->prefix != NULL)
        html_code(out, piece->prefix->part);
    else
        buf_append_string(out, "<span>other keys</span>");
    buf_printf(out, "<span>%s</span></div>", show_size(piece->total.memory).text);
}

static void append_inner_tiles(struct treemap *map, const struct prefix *prefix, struct box box)
{
    if (prefix == NULL || prefix->first_child == NULL || box.height <= LABEL_HEIGHT ||
        box.width < 1)
        return;
    struct tiling tiling;
    cut_up(&tiling, prefix, box.width, box.height - LABEL_HEIGHT);
    buf_append_string(map->out, "<div class='nest'>");
    for (size_t i = 0; i < tiling.count; i++) {
        buf_append_string(map->out, "<div class='inner'");
        append_tile_start(map, &tiling, i);
        buf_append_string(map->out, "</div>");
    }
    buf_append_string(map->out, "</div>");
}

static void append_tiles(struct treemap *map, const struct tiling *tiling)
{
    struct buf *out = map->out;
    buf_append_string(out, "<div class='map'>\n");
    for (size_t i = 0; i < tiling->count; i++) {
        const struct piece *piece = &tiling->pieces[i];
        bool is_link = has_view(map, piece->prefix);
        buf_printf(out, "<%s class='tile ", is_link ? "a" : "div");
        append_colour(out, piece);
        buf_append_byte(out, '\'');
        if (is_link)
            append_href(out, piece->prefix);
        append_tile_start(map, tiling, i);
        append_inner_tiles(map, piece->prefix, tiling->boxes[i]);
        buf_printf(out, "</%s>\n", is_link ? "a" : "div");
    }
    buf_append_string(out, "</div>");
}

/* Its last part, as a link if it has a view. */
static void append_part(struct treemap *map, const struct prefix *prefix, bool is_link)
{
    if (is_link) {
        buf_append_string(map->out, "<a");
        append_href(map->out, prefix);
        buf_append_byte(map->out, '>');
    }
    if (prefix->parent == NULL)
        buf_append_string(map->out, "All keys");
    else
        html_code(map->out, prefix->part);
    if (is_link)
        buf_append_string(map->out, "</a>");
}

static void append_legend(struct treemap *map, const struct tiling *tiling)
{
    struct buf *out = map->out;
    buf_append_string(out, "<table><tr><th>Prefix<th>Keys<th>Memory<th>Of all\n");
    for (const struct piece *piece = tiling->pieces; piece < tiling->pieces + tiling->count;
         piece++) {
        buf_append_string(out, "<tr><td class='name'><span class='dot ");
        append_colour(out, piece);
        buf_append_string(out, "'></span>");
        if (piece->prefix != NULL)
            append_part(map, piece->prefix, has_view(map, piece->prefix));
        else
            buf_append_string(out, "other keys");
        buf_printf(out, "<td>%s<td>%s%s<td>%s\n", show_count(piece->total.keys).text,
                   piece->prefix != NULL && !piece->prefix->is_exact ? "&ge; " : "",
                   show_size(piece->total.memory).text,
                   show_share(piece->total.memory, map->all_memory).text);
    }
    buf_append_string(out, "</table>");
}

static void append_trail(struct treemap *map, const struct prefix *prefix, bool is_link)
{
    if (prefix->parent != NULL) {
        append_trail(map, prefix->parent, true);
        buf_append_string(map->out, " &rsaquo; ");
    }
    append_part(map, prefix, is_link);
}

static void append_views(struct treemap *map, const struct prefix *prefix)
{
    struct buf *out = map->out;
    struct tiling tiling;
    cut_up(&tiling, prefix, MAP_WIDTH, MAP_HEIGHT);
    bool has_links = false;
    for (size_t i = 0; i < tiling.count; i++) {
        if (has_view(map, tiling.pieces[i].prefix)) {
            append_views(map, tiling.pieces[i].prefix);
            has_links = true;
        }
    }
    buf_printf(out, "<div class='view%s' id='", prefix->parent == NULL ? " root" : "");
    append_id(out, prefix);
    buf_append_string(out, "'><nav>");
    append_trail(map, prefix, false);
    buf_printf(out, " &middot; %s in %s%s</nav><div class='panes'>",
               show_size(prefix->total.memory).text, show_amount(prefix->total.keys, "key").text,
               has_links ? " &middot; click a tile to look inside it" : "");
    append_tiles(map, &tiling);
    append_legend(map, &tiling);
    buf_append_string(out, "</div></div>\n");
}

void treemap_append(struct buf *out, const struct prefix_tree *tree)
{
    struct treemap map = {.out = out, .all_memory = tree->root.total.memory};
    append_views(&map, &tree->root);
    buf_release(&map.name);
}
