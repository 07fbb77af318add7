#include "tools/kvdump/report/style.h"

static const char page[] =
    ":root{color-scheme:light dark;--page:#f4f5f8;--card:#fff;--ink:#1b2230;--soft:#5c6678;"
    "--line:#e2e5ec;--track:#edf0f5;--link:#2458c6;--c:#3b6fd4}\n"
    "@media(prefers-color-scheme:dark){:root{--page:#11151c;--card:#1a202b;--ink:#e6e9ef;"
    "--soft:#9aa5b8;--line:#2b3342;--track:#242c3a;--link:#8fb4ff}}\n"
    ".c0{--c:#3b6fd4}.c1{--c:#12857a}.c2{--c:#bf5f17}.c3{--c:#8256cf}.c4{--c:#c2426c}"
    ".c5{--c:#4a8430}.c6{--c:#187ca3}.c7{--c:#94701a}.rest{--c:#6b7588}\n"
    "*{box-sizing:border-box}\n"
    "body{margin:0 auto;padding:28px 20px;max-width:1240px;background:var(--page);color:var(--ink);"
    "font:14px/1.45 system-ui,-apple-system,'Segoe UI',Roboto,sans-serif}\n"
    "h1{margin:0;font-size:22px;overflow-wrap:anywhere}h2{margin:0 0 12px;font-size:15px}\n"
    "a{color:var(--link)}p{margin:4px 0}header p,footer,small,th,dt{color:var(--soft)}\n"
    "code{font:12.5px/1.45 ui-monospace,Menlo,Consolas,monospace;unicode-bidi:isolate;"
    "overflow-wrap:anywhere}\n"
    "section,.figures>div{min-width:0;padding:16px 18px;background:var(--card);"
    "border:1px solid var(--line);border-radius:10px}\n"
    "section{overflow-x:auto}main,.figures,.charts{display:grid;gap:14px}footer{margin-top:16px}\n"
    ".figures{margin:18px 0 14px;grid-template-columns:repeat(auto-fit,minmax(150px,1fr))}\n"
    "dd{margin:0;font-size:24px;font-weight:650}\n"
    ".charts{grid-template-columns:repeat(auto-fit,minmax(min(460px,100%),1fr))}\n"
    ".note{padding:8px 12px;border-left:3px solid #d99a1b;background:var(--card)}\n";

static const char tables[] =
    "table{width:100%;border-collapse:collapse;font-variant-numeric:tabular-nums}\n"
    "th{font-size:12px;font-weight:500}\n"
    "th,td{padding:5px 0 5px 12px;text-align:right;white-space:nowrap}\n"
    "td{border-top:1px solid var(--line)}\n"
    "th:first-child,td:first-child{padding-left:0;text-align:left}\n"
    "td.name{white-space:normal;min-width:110px}.gauge{width:22%;min-width:48px}\n"
    ".bar{height:9px;border-radius:5px;background:var(--track);overflow:hidden}\n"
    ".bar i{display:block;height:100%;min-width:2px;background:var(--c)}\n"
    ".bar.keys i{opacity:.55}tr.none{color:var(--soft)}tr.none i{display:none}\n"
    ".dot{display:inline-block;width:9px;height:9px;margin-right:7px;border-radius:3px;"
    "background:var(--c)}\n";

/* One view shows at a time: the one that the address names, or else the root's, which comes last.
 */
static const char treemap[] =
    ".view{display:none;scroll-margin-top:100vh}\n"
    ".view:target,.view.root{display:block}.view:target~.view.root{display:none}\n"
    ".view nav{margin-bottom:10px;color:var(--soft)}\n"
    ".panes{display:grid;gap:18px;grid-template-columns:minmax(0,2fr) minmax(0,1.1fr);"
    "align-items:start}\n"
    "@media(max-width:900px){.panes{grid-template-columns:minmax(0,1fr)}}\n"
    ".map{position:relative;aspect-ratio:16/9;border-radius:8px;overflow:hidden}\n"
    ".tile,.inner{position:absolute;overflow:hidden;container-type:size;color:#fff;"
    "text-decoration:none}\n"
    ".tile{background:var(--c);outline:1.5px solid var(--card);outline-offset:-1.5px}\n"
    "a.tile:hover,a.tile:focus-visible{filter:brightness(1.12)}\n"
    ".label{padding:7px 9px;font-size:12px;line-height:1.3}\n"
    ".label>*{display:block;overflow:hidden;white-space:nowrap;text-overflow:ellipsis}\n"
    ".tile>.label>:first-child{font-weight:700}\n"
    ".nest{position:absolute;inset:46px 6px 6px}\n"
    ".inner{background:#0003;outline:1px solid var(--c);outline-offset:-1px}\n"
    "@container(max-width:46px) or (max-height:28px){.label{display:none}}\n"
    "@container(max-height:46px){.label>span:last-child{display:none}}\n"
    "@container(max-width:70px) or (max-height:84px){.nest{display:none}}\n"
    "@media print{*{print-color-adjust:exact}}\n";

void style_append(struct buf *out)
{
    buf_append_string(out, page);
    buf_append_string(out, tables);
    buf_append_string(out, treemap);
}
