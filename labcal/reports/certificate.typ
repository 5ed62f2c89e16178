// Everything that varies comes as JSON and is placed as text, so none of it is ever markup.
#let d = json(bytes(sys.inputs.document))
#let density = float(sys.inputs.density)
#let ink = rgb("#0b3d75")
#let alarm = rgb("#b3261e")
#let faint = luma(95)
#let (top-margin, bottom-margin) = (26mm, 24mm)

#let (year, month, day) = d.issued.split("-").map(int)
#set document(title: "Calibration certificate " + d.number, author: d.laboratory, date: datetime(year: year, month: month, day: day))
#set text(font: "DejaVu Sans", size: 8.5pt, lang: "en", hyphenate: false, features: ("liga": 0))
#set par(leading: 0.7em, spacing: 1.1em)
#set page(
  paper: d.paper,
  margin: (x: 20mm, top: top-margin, bottom: bottom-margin),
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
      column-gutter: 6mm,
      "Calibration certificate " + d.number,
      [Page #counter(page).display() of #counter(page).final().first()],
    )
  },
)
#show heading.where(level: 1): set text(size: 11.5pt, fill: ink)
#show heading.where(level: 2): set text(size: 8.5pt)
#show heading: set block(above: 1.9em, below: 1em)

// A word that may be wider than its column can be broken anywhere.
#let wrapping(letters, body) = {
  show regex("\\S{" + str(letters) + ",}"): word => word.text.clusters().map(box).join()
  body
}

#let facts(pairs, gap: 0.95em * density) = grid(
  columns: (46mm, 1fr),
  row-gutter: gap,
  column-gutter: 3mm,
  ..pairs.pairs().map(((name, value)) => (text(fill: faint, name), value)).flatten(),
)

#let tabulate(t, widths: none, size: 8pt, pad: 3.6pt, gap: 4pt) = {
  set text(size: size)
  set table.cell(breakable: false)
  let side(at) = if at in t.words { left } else { right }
  let longest(at) = calc.max(4, t.headings.at(at).first().len(), ..t.rows.map(row => if at in t.words { 0 } else { row.at(at).clusters().len() }))
  let width(at) = if at in t.words and t.headings.len() > 3 { auto } else { (longest(at) + 2) * 1fr }
  table(
    columns: if widths == none { range(t.headings.len()).map(width) } else { widths },
    align: (at, row) => side(at) + top,
    inset: (x: gap, y: pad * density),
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
  width: 100%, inset: (x: 4mm, y: 3.2mm), spacing: 3mm, breakable: true, fill: colour.lighten(94%), stroke: (left: 2pt + colour), body,
)

#let picture(plot, width: 90%) = align(center, image(plot.file, width: width * calc.min(density, 1), alt: plot.title))
// A short table stays whole. The first rows of a long one stay with its title.
#let titled(title, body, breakable: false) = block(breakable: breakable, above: 2.2em * density, heading(level: 2, title) + body)

#grid(
  columns: (1fr, auto),
  column-gutter: 8mm,
  text(size: 14pt, weight: "bold", fill: ink, d.laboratory) + parbreak() + text(fill: faint, d.address),
  if d.logo != none { box(width: 50mm, align(right, image(d.logo, height: 20mm, fit: "contain", alt: "Logo"))) },
)
#line(length: 100%, stroke: 1pt + ink)
#v(4mm)
#text(size: 21pt, weight: "bold")[Calibration certificate]
#if d.amendment != none { v(1.5mm) + panel(ink, strong[Amendment] + parbreak() + wrapping(70, d.amendment)) }

// At the foot of the first page, however much that page has to say.
#place(bottom, float: true, clearance: 5mm, {
  let label(words) = text(fill: faint, words)
  let rule = line(length: 100%, stroke: 0.5pt)
  let cells = if d.approver == none {
    (v(12mm), [], rule, rule, label[Date], label("Signature: " + d.signatory))
  } else {
    let signature = if d.is_signed [Signed electronically] else { v(12mm) }
    let names = (label[Date of issue], label[Approved by], if d.is_signed { label[With the laboratory’s key] } else { label[Signature] })
    (d.issued, d.approver, signature, rule, rule, rule, ..names)
  }
  grid(
    columns: if d.approver == none { (1fr, 2fr) } else { (1fr, 2fr, 2fr) },
    align: (at, row) => if row == 0 { left + bottom } else { left + top },
    column-gutter: 8mm,
    row-gutter: 2mm,
    ..cells,
  )
})

#v(2mm)
#let is-crowded = d.identification.len() + d.missing.len() > 10
#text(size: if is-crowded { 8.5pt } else { 9.5pt }, wrapping(52, facts(d.identification, gap: if is-crowded { 0.75em } else { 0.95em })))
#v(3mm)

#if d.simulated != none { panel(alarm, strong(d.simulated)) }
#if d.missing.len() > 0 { panel(alarm, strong[DRAFT, not to be signed. It lacks:] + list(..d.missing)) }
#for (what, value, doubt) in d.headline {
  block(breakable: false, spacing: 3mm, panel(ink, text(fill: faint, what) + parbreak() + text(size: 15pt, weight: "bold", value) + parbreak() + doubt))
}
#if d.decision != none { panel(ink, block(sticky: true, strong[Conformity]) + d.decision) }
#v(1mm)
#for statement in d.statements.slice(0, -1) { par(statement) }
#d.statements.last()#metadata(none)<front>

// What does not fit on the first page gets no page of its own.
#context if locate(<front>).page() == 1 { pagebreak() }

#if d.equipment.rows.len() > 0 [
  = Instruments
  #let widths = ("Instrument": 5fr, "Serial number": 3.2fr, "Certificate": 4fr)
  #wrapping(19, tabulate(d.equipment, size: 7.5pt, widths: d.equipment.headings.map(((name, _)) => widths.at(name, default: auto))))
]
#if d.waivers.len() > 0 { titled("Accepted exceptions", wrapping(70, list(..d.waivers)), breakable: true) }

#if d.conditions.len() > 0 [
  = Conditions and mounting
  #wrapping(60, facts(d.conditions))
]

#block(breakable: d.results.map(t => t.rows.len()).sum(default: 0) > 14, above: 2.6em * density)[
  = Results
  #block(sticky: true, d.conventions)
  #for t in d.results { titled(t.title, fitted(t), breakable: t.rows.len() > 14) }
]
#for plot in d.main_plots { picture(plot) }

// A plot with the title of a table follows that table.
#for t in d.tables {
  titled(t.title, fitted(t), breakable: t.rows.len() > 15)
  for plot in d.plots.filter(plot => plot.title == t.title) { picture(plot, width: 80%) }
}
#for plot in d.plots.filter(plot => d.tables.all(t => t.title != plot.title)) { titled(plot.title, picture(plot)) }

= Corrections, exclusions and remarks
#if d.corrections != none { block(breakable: false, par(d.about_corrections) + tabulate(d.corrections)) }
#if d.notes.len() > 0 { wrapping(70, list(..d.notes)) } else [No record was excluded.]

#block(breakable: false, above: 2.6em * density, heading[Raw data] + text(size: 7.5pt, facts(d.provenance)))

#if d.budgets.len() > 0 {
  heading[Annex: uncertainty budgets]
  block(sticky: true, d.about_budgets)
  for t in d.budgets {
    let digits = calc.max(6, ..t.rows.map(row => row.slice(3)).flatten().map(entry => entry.clusters().len()))
    let (count, needed) = (t.headings.len() - 3, digits * 4.2pt + 8pt)
    let factor = calc.min(1, 305pt / (count * needed)) // long numbers must leave room for the sources
    let widths = (1fr, auto, auto) + (needed * factor,) * count
    titled(t.title, tabulate(t, widths: widths, size: 6.8pt * factor, gap: 4pt * factor, pad: 2.6pt), breakable: t.rows.len() > 30)
  }
  for plot in d.budget_plots { titled(plot.title, picture(plot, width: 100%)) }
}

// How full the last page is.
#context [#metadata((here().position().y - top-margin) / (page.height - top-margin - bottom-margin))<fill>]
