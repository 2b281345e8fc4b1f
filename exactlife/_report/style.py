"""The style sheet of the page."""

STYLE = """
:root { color-scheme: light; --ink: #1f2933; --muted: #5b6673; --line: #d9dee4; --blue: #0065a0; }
* { box-sizing: border-box; }
body { max-width: 62rem; margin: 0 auto; padding: 2.5rem 1.5rem; color: var(--ink); background: white;
  font: 15px/1.55 system-ui, "Segoe UI", Helvetica, Arial, sans-serif; overflow-wrap: break-word; }
h1 { margin: 0 0 .5rem; font-size: 1.8rem; line-height: 1.2; }
h2 { margin: 2.4rem 0 .7rem; padding-top: .8rem; border-top: 1px solid var(--line); font-size: 1.2rem; }
h3 { margin: 1.5rem 0 .2rem; font-size: 1rem; }
h2, h3, caption { break-after: avoid; }
p, ul { max-width: 48rem; margin: .5rem 0; }
ul { padding-left: 1.2rem; }
.cards { display: grid; grid-template-columns: repeat(auto-fill, minmax(13rem, 1fr));
  gap: .7rem; margin: 1.3rem 0; }
.card { padding: .7rem .9rem; border-left: 3px solid var(--blue); background: #f2f7fa; break-inside: avoid; }
.card > * { display: block; }
.card b { color: var(--blue); font-size: 1.25rem; }
.card small, footer, figcaption, .gap { color: var(--muted); font-size: .87rem; }
.wide { overflow-x: auto; margin: 1.1rem 0; }
table { border-collapse: collapse; font-size: .92rem; font-variant-numeric: tabular-nums; }
caption { padding-bottom: .3rem; font-weight: 600; white-space: nowrap; }
th, td { padding: .2rem 1.6rem .2rem 0; vertical-align: top; }
th:last-child, td:last-child { padding-right: 0; }
th { color: var(--muted); font-weight: 500; }
tbody tr:not(.again), tbody { border-top: 1px solid var(--line); }
tbody { border-bottom: 1px solid var(--line); }
tr, figure { break-inside: avoid; }
.figures { display: grid; grid-template-columns: 1fr 1fr; gap: 1rem 2rem; margin-top: 1rem; }
.figures > * { min-width: 0; }
.figures > p { grid-column: 1 / -1; margin: 0; }
.figures.single { grid-template-columns: 3fr 2fr; align-items: center; }
.figures.single > p { grid-area: 1 / 2; }
figure { margin: 0; }
figure > b { font-size: .92rem; font-weight: 600; }
figure > svg { display: block; width: 100%; height: auto; }
.formula { overflow-x: auto; overflow-y: hidden; padding: .35rem 0 .35rem 1rem; break-inside: avoid; }
.formula > div { padding: .22rem 0; }
math { font-family: "Latin Modern Math", "STIX Two Math", "Cambria Math", math; font-size: 1.08rem; }
.whole { white-space: nowrap; }
mfrac { padding: 0 .12em; }
footer { margin-top: 2.5rem; padding-top: .7rem; border-top: 1px solid var(--line); }
@media screen and (max-width: 44rem) {
  .figures, .figures.single { display: block; }
  figure { margin-top: 1rem; }
  td { white-space: nowrap; }
}
@page { margin: 16mm; }
@media print {
  :root { font-size: 12px; }
  body { max-width: none; padding: 0; font-size: 1rem; print-color-adjust: exact; }
  .wide, .formula { overflow: visible; }
  td { overflow-wrap: anywhere; }
  .figures.single { break-inside: avoid; }
  .figures > p { break-inside: avoid; break-after: avoid; }
}
"""
