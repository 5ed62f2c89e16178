// Everything that varies comes as JSON and is placed as text, so none of it is ever markup.
#let d = json(bytes(sys.inputs.document))
#let ink = rgb("#0b3d75")
#let alarm = rgb("#b3261e")
#let faint = luma(95)

#set document(title: "Calibration certificate " + d.number, author: d.laboratory)
#set text(font: "DejaVu Sans", size: 8.5pt, lang: "en", hyphenate: false, features: ("liga": 0))
#set par(leading: 0.7em, spacing: 1.1em)
#set page(
  paper: d.paper,
  margin: (x: 20mm, top: 26mm, bottom: 24mm),
  header: {
    set text(size: 7.5pt, fill: faint)
    grid(
      columns: (1fr, auto),
      column-gutter: 6mm,
      align: bottom,
      context if counter(page).get().first() > 1 { d.laboratory },
      text(size: 11pt, weight: "bold", fill: alarm, tracking: 0.5pt, d.marks.join("  ·  ")),
    )
  },
  footer: context {
    set text(size: 7.5pt, fill: faint)
    line(length: 100%, stroke: 0.4pt + faint)
    grid(
      columns: (1fr, auto),
      "Calibration certificate " + d.number,
      [Page #counter(page).display() of #counter(page).final().first()],
    )
  },
)
#show heading.where(level: 1): set text(size: 11.5pt, fill: ink)
#show heading.where(level: 2): set text(size: 8.5pt)
#show heading: set block(above: 1.9em, below: 1em)

#let facts(pairs) = grid(
  columns: (46mm, 1fr),
  row-gutter: 0.95em,
  column-gutter: 3mm,
  ..pairs.pairs().map(((name, value)) => (text(fill: faint, name), value)).flatten(),
)

#let tabulate(t, widths: none, size: 8pt, pad: 3.6pt, gap: 4pt) = {
  set text(size: size)
  let side(at) = if at in t.words { left } else { right }
  let longest(at) = calc.max(4, t.headings.at(at).first().len(), ..t.rows.map(row => if at in t.words { 0 } else { row.at(at).clusters().len() }))
  let width(at) = if at in t.words and t.headings.len() > 3 { auto } else { (longest(at) + 2) * 1fr }
  table(
    columns: if widths == none { range(t.headings.len()).map(width) } else { widths },
    align: (at, row) => side(at) + top,
    inset: (x: gap, y: pad),
    stroke: none,
    fill: (at, row) => if row > 0 and calc.even(row) { luma(244) },
    table.header(
      table.hline(stroke: 0.7pt + ink),
      ..t.headings.map(((name, unit)) => strong(name) + if unit != "" { linebreak() + text(fill: faint, unit) }),
      table.hline(stroke: 0.4pt + ink),
    ),
    ..t.rows.flatten().map(entry => if entry == "fail" { text(fill: alarm, strong(entry)) } else if entry in ("assumed", "partly assumed") { strong(entry) } else { entry }),
    table.hline(stroke: 0.7pt + ink),
  )
}

// Each column is as wide as its widest entry. A table with many columns gets smaller type.
#let fitted(t) = layout(room => {
  let needed = t.headings.enumerate().map(((at, (name, unit))) => {
    let entries = name.split(" ").map(strong) + (unit,) + t.rows.map(row => row.at(at))
    calc.max(..entries.map(entry => measure(text(size: 8pt, entry)).width)) + 9pt
  })
  let factor = calc.min(1, room.width / needed.sum())
  tabulate(t, widths: needed.map(width => width / 1pt * 1fr), size: 8pt * factor, gap: 4pt * factor)
})

#let panel(colour, body) = block(
  width: 100%, inset: 4mm, breakable: true, fill: colour.lighten(94%), stroke: (left: 2pt + colour), body,
)

#grid(
  columns: (1fr, auto),
  column-gutter: 8mm,
  text(size: 14pt, weight: "bold", fill: ink, d.laboratory) + parbreak() + text(fill: faint, d.address),
  if d.logo != none { box(width: 50mm, align(right, image(d.logo, height: 20mm, fit: "contain", alt: "Logo"))) },
)
#v(2mm)
#line(length: 100%, stroke: 1pt + ink)
#v(6mm)
#text(size: 21pt, weight: "bold")[Calibration certificate]
#v(3mm)
#text(size: 9.5pt, facts(d.identification))
#v(4mm)

#if d.simulated != none { panel(alarm, strong(d.simulated)) }
#if d.missing.len() > 0 { panel(alarm, strong[DRAFT, not to be signed. It lacks:] + list(..d.missing)) }
#for (what, value, doubt) in d.headline {
  panel(ink, text(fill: faint, what) + parbreak() + text(size: 15pt, weight: "bold", value) + parbreak() + doubt)
}
#if d.decision != none { panel(ink, strong[Conformity] + parbreak() + d.decision) }
#v(2mm)
#for statement in d.statements { par(statement) }
This certificate may be reproduced only in full, and is not valid without a signature.

#v(1fr)
#block(breakable: false, {
  v(16mm)
  grid(
    columns: (1fr, 2fr),
    column-gutter: 12mm,
    row-gutter: 2mm,
    ..(line(length: 100%, stroke: 0.5pt),) * 2,
    text(fill: faint)[Date],
    text(fill: faint, "Signature: " + d.signatory),
  )
})
#pagebreak()

= Instruments
#tabulate(d.equipment, widths: (1fr, auto, auto))

= Conditions and mounting
#facts(d.conditions)

#let picture(number) = align(center, image("plot-" + str(number) + ".svg", width: 90%, alt: d.plots.at(number)))
#let titled(title, body, breakable: false) = block(breakable: breakable, above: 2.2em, heading(level: 2, title) + body)

#block(breakable: d.results.map(t => t.rows.len()).sum(default: 0) > 12, above: 2.6em)[
  = Results
  #block(sticky: true, d.conventions)
  #for t in d.results { titled(t.title, fitted(t), breakable: t.rows.len() > 12) }
]
#if d.first_plot_is_main { v(3mm) + picture(0) }

#for t in d.tables { titled(t.title, tabulate(t), breakable: t.rows.len() > 15) }
#for (number, title) in d.plots.enumerate() {
  if number > 0 or not d.first_plot_is_main { titled(title, picture(number)) }
}

= Corrections, exclusions and remarks
#if d.corrections != none [
  #block(breakable: false)[
    These corrections have been applied. Each is given where it is largest, with its standard uncertainty.
    #tabulate(d.corrections)
  ]
]
#if d.notes.len() > 0 { list(..d.notes) } else [No record was excluded.]

#block(breakable: false, above: 2.6em, heading[Raw data] + text(size: 7.5pt, facts(d.provenance)))

#if d.budgets.len() > 0 {
  heading[Annex: uncertainty budgets]
  block(sticky: true)[The origin of a row is one of: measured in this calibration, stated by the laboratory, taken from a certificate, or assumed by the software. The last line of each table gives the share of the variance that rests on assumed values.]
  for t in d.budgets {
    let widths = (46mm, auto, auto) + (1fr,) * (t.headings.len() - 3)
    block(breakable: false, above: 2em, heading(level: 2, t.title) + tabulate(t, widths: widths, size: 6.8pt, pad: 2.6pt))
  }
}
