"""The style sheet of the page."""

STYLE = """
:root { color-scheme: light; --ink: #1f2933; --muted: #5b6673; --line: #d9dee4; --blue: #0065a0; }
* { box-sizing: border-box; }
body { max-width: 62rem; margin: 0 auto; padding: 1.8rem 1.5rem; color: var(--ink); background: white;
  font: 15px/1.55 system-ui, "Segoe UI", Helvetica, Arial, sans-serif; overflow-wrap: break-word; }
h1 { margin: 0; color: var(--muted); font-size: 1rem; font-weight: 600; }
h2 { margin: 0 0 .4rem; font-size: 1.1rem; }
section, .lone, details { margin-top: 1.5rem; padding-top: 1rem; border-top: 1px solid var(--line); }
h3 { margin: 1.5rem 0 .2rem; font-size: 1rem; }
h2, h3, caption, summary, .set > p { break-after: avoid; }
p, ul { max-width: 48rem; margin: .5rem 0; }
ul { padding-left: 1.2rem; }
header p, header ul { max-width: 54rem; }
.answer { margin: .4rem 0 .9rem; }
.answer b { color: var(--blue); }
.callout { margin: .8rem 0; break-inside: avoid; }
footer, figcaption, .gap, .set > p { color: var(--muted); font-size: .87rem; }
details { margin-top: .8rem; padding-top: .8rem; }
section + details, .lone + details { margin-top: 1.5rem; }
header details { margin: .8rem 0; padding: 0; border: 0; }
details .lone, details section { border: 0; margin-top: .5rem; }
summary { color: var(--blue); font-weight: 600; }
.wide { margin: 1rem 0; }
table { border-collapse: collapse; font-size: .92rem; font-variant-numeric: tabular-nums; }
caption { padding-bottom: .3rem; font-weight: 600; white-space: nowrap; }
th, td { padding: .2rem 1.6rem .2rem 0; vertical-align: top; }
th:last-child, td:last-child { padding-right: 0; }
th { color: var(--muted); font-weight: 500; }
tbody tr:not(.again), tbody { border-top: 1px solid var(--line); }
tbody { border-bottom: 1px solid var(--line); }
tr, figure { break-inside: avoid; }
.figures { display: grid; grid-template-columns: 1fr 1fr; gap: 1.4rem 2.5rem; }
.figures > * { min-width: 0; }
.set .figures { margin-top: .8rem; row-gap: 1rem; }
.lone > :last-child:nth-child(odd) { grid-column: 1 / -1; display: grid; grid-template-columns: 1fr 1fr;
  column-gap: 2.5rem; align-items: center; }
.lone h2 { grid-column: 1 / -1; }
figure { margin: 0; }
figure > b { font-size: .92rem; font-weight: 600; }
figcaption { margin-top: .3rem; }
figure > svg { display: block; width: 100%; height: auto; }
.formula { overflow-x: auto; overflow-y: hidden; padding: .35rem 0 .35rem 1rem; break-inside: avoid; }
.formula > div { padding: .22rem 0; }
math { font-family: "Latin Modern Math", "STIX Two Math", "Cambria Math", math; font-size: 1.08rem; }
.whole { white-space: nowrap; }
mfrac { padding: 0 .12em; }
footer { margin-top: .8rem; padding-top: .7rem; border-top: 1px solid var(--line); }
@media screen and (max-width: 44rem) {
  body { padding: 1.2rem 1rem; }
  .figures, .lone > :last-child:nth-child(odd) { display: block; }
  figure + figure { margin-top: 1.2rem; }
  th, td { padding-right: .8rem; }
  td { white-space: nowrap; }
  header td { white-space: normal; }
  header td:first-child { min-width: 6.5rem; }
}
@page { margin: 16mm; }
@media print {
  :root { font-size: 12px; }
  body { max-width: none; padding: 0; font-size: 1rem; print-color-adjust: exact; }
  .wide, .formula { overflow: visible !important; }
  td { overflow-wrap: anywhere; }
  details::details-content { content-visibility: visible; }
  .formulas > details:not([open]) { display: none; }
  summary { display: block !important; color: inherit; font-size: 1.1rem; }
}
"""
