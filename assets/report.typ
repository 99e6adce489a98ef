// The PDF report. Everything it shows arrives as JSON strings, which typst never reads as markup.
#let report = json(bytes(sys.inputs.data))
#let (ink, muted, accent) = (rgb("#1d2733"), rgb("#5a6776"), rgb("#0b66a3"))
#let (rule, tint) = (rgb("#d5dce4"), rgb("#f2f5f8"))

#set document(title: report.title)
#set text(font: "Carlito", size: 10.5pt, fill: ink, lang: "en", ligatures: false, hyphenate: false)
#set par(leading: 0.55em, spacing: 0.95em)
#set page(
  paper: "us-letter",
  margin: (x: 57.5pt, top: 54pt, bottom: 60pt),
  footer: context text(size: 8.5pt, fill: muted)[
    #report.stamp #h(1fr) #counter(page).display("1 of 1", both: true)
  ],
)
#show heading: it => block(
  above: 22pt, below: 10pt, width: 100%, inset: (bottom: 5pt), stroke: (bottom: 0.6pt + rule),
  sticky: true, text(size: 15pt, fill: accent, it.body),
)
#for (name, content) in report.attachments {
  pdf.attach(name, bytes(content), relationship: "source", mime-type: "text/plain")
}

// A word too long for its line, such as a variable's name, may break anywhere.
#let plain(words) = words.replace("\t", " ").replace(regex("\S{24,}"), long => long.text.clusters().join("\u{200b}"))

#let tabulate(data) = {
  set text(size: 9pt * data.shrinkage, number-width: "tabular")
  set par(leading: 0.45em)
  table(
    columns: data.shares.map(share => share * 1fr),
    align: (x, y) => (if data.numeric.at(x) { right } else { left }) + if y == 0 { bottom } else { top },
    // Text keeps its distance from the numbers on its left.
    inset: (x, _) => (y: 3.3pt, right: 0.44em, left: if data.indented.at(x) { 1.55em } else { 0.44em }),
    stroke: (_, y) => (bottom: if y == 0 { 0.7pt + muted } else { 0.4pt + rule }),
    table.header(..data.labels.map(label => strong(plain(label)))),
    ..data.rows.flatten().map(cell => table.cell(breakable: false, plain(cell))),
  )
}

#let passage(it) = context {
  let long = it.at("paragraphs", default: ()).sum(default: "").len() > 1800 or ("table" in it and it.table.breakable)
  let shown = "paragraphs" in it or "table" in it or "svg" in it
  // A block that cannot break loses whatever passes the page's end, so a tall table always may.
  let tall = "table" in it and measure(tabulate(it.table), width: 497pt).height > 400pt
  block(breakable: long or tall, above: 15pt, width: 100%, {
    if it.statement != "" { block(sticky: shown, below: 9pt, text(size: 11.5pt, plain(it.statement))) }
    if it.caption != "" { block(sticky: true, below: 6pt, text(size: 9.5pt, strong(plain(it.caption)))) }
    if "svg" in it { block(above: 0pt, width: 100%, align(center, image(bytes(it.svg), format: "svg", width: 497pt, alt: it.caption))) }
    if "table" in it { block(above: 0pt, tabulate(it.table)) }
    for words in it.at("paragraphs", default: ()) { par(plain(words)) }
    if it.note != "" { block(above: 6pt, text(size: 9pt, fill: muted, plain(it.note))) }
  })
}

#let title = block(below: 14pt, text(size: 23pt, fill: accent, strong(plain(report.title))))

#let summary() = {
  title
  if report.notes != "" { block(text(fill: muted, plain(report.notes))) }
  block(above: 14pt, below: 9pt, text(size: 13.5pt, strong(plain(report.headline))))
  block(below: 9pt, text(size: 9.5pt, fill: muted, plain(report.subject)))
  grid(
    columns: (1fr,) * report.figures.len(), column-gutter: 5pt, inset: 8pt, fill: tint,
    ..report.figures.map(figure => stack(
      spacing: 6pt,
      text(size: 9pt, fill: muted, plain(figure.label)),
      text(size: 17pt, strong(figure.value)),
      text(size: 9pt, fill: muted, plain(figure.detail)),
    )),
  )
  report.exhibits.map(passage).join()
  block(above: 14pt, list(spacing: 0.8em, ..report.points.map(plain)))
}

// Set on a wider page and scaled down, as little as will fit, whatever the length of the names.
#let one-page(body) = layout(room => {
  let factor = 1.0
  let sized(factor) = block(width: room.width / factor, breakable: false, body)
  while measure(sized(factor)).height * factor > room.height { factor *= 0.96 }
  if factor == 1 { sized(1) } else {
    place(top + left, scale(factor * 100%, origin: top + left, reflow: true, sized(factor)))
  }
})

#let sections(flowing) = for section in report.sections.filter(each => each.flows == flowing) {
  if section.title != "" { heading(plain(section.title)) }
  section.passages.map(passage).join()
}

#if "headline" in report {
  one-page(summary())
  if sections(false) != none { pagebreak(); one-page(sections(false)) }
  if sections(true) != none { pagebreak(); sections(true) }
} else {
  title
  sections(true)
}
