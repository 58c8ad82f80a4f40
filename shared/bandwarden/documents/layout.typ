// Draws the blocks of blocks.py. All text arrives as JSON strings, which Typst shows and never evaluates.
#let doc = json("document.json")
#let ink = rgb("#1f3550")
#let rule = 0.4pt + luma(175)
// Each tone has a sign as well as a colour, so that it survives a grey copy.
#let tones = (
  good: (sign: "✓", dark: rgb("#17632f"), light: rgb("#e7f4ea")),
  bad: (sign: "✗", dark: rgb("#a8201a"), light: rgb("#fbe9e7")),
  open: (sign: "?", dark: rgb("#7d5200"), light: rgb("#fff4d9")),
  neutral: (sign: "–", dark: luma(70), light: luma(242)),
)
#let sign(tone) = text(font: "DejaVu Sans Mono", weight: "bold", tones.at(tone).sign)

#set document(title: doc.title + ": " + doc.subject, author: if doc.lab == none { () } else { doc.lab }, date: none)
#set text(font: "Libertinus Serif", size: 10pt, lang: doc.language, hyphenate: false)
#set par(spacing: 0.8em, leading: 0.55em)
#set list(spacing: 0.6em)
#set heading(numbering: "1.1")
#show heading: set text(fill: ink)
#show heading.where(level: 1): set text(size: 13pt)
#show heading.where(level: 1): set block(above: 1.5em, below: 0.7em)
#show heading.where(level: 2): set text(size: 11pt)
#show heading.where(level: 2): set block(above: 1.5em, below: 0.7em)
#show regex("\\b(E_med|E_min|E_norm|P_mmn|C_l|P_c|d_f)\\b"): it => {
  let (base, index) = it.text.split("_")
  base + sub(typographic: false, size: 0.75em, index)
}
// The text font draws these too small to tell apart.
#show regex("[≤≥]"): set text(font: "DejaVu Sans Mono")
// A long document is typeset in parts. A last run, with `numbers`, gives pages that hold only their numbers.
#let is-continued = doc.part != none and doc.part.pages_before > 0
#let unless-numbering(body) = if doc.numbers == none { body } else { hide(body) }
#let page-number = {
  if doc.numbers != none { context [#(doc.numbers.start + here().page()) / #doc.numbers.total] }
  else if doc.part == none { context counter(page).display("1 / 1", both: true) }
}
#set page(
  paper: "a4",
  margin: (x: 18mm, top: 22mm, bottom: 20mm),
  header: if doc.numbers == none { context {
    set text(size: 8.5pt, fill: luma(80))
    grid(
      columns: (1fr, auto), column-gutter: 1em, align: bottom,
      if is-continued or here().page() > 1 { doc.title + ": " + doc.short_subject },
      text(fill: tones.bad.dark, weight: "bold", upper(doc.stamps.join(" · ", default: ""))),
    )
  } },
  footer: {
    set text(size: 8pt, fill: luma(80))
    unless-numbering(line(length: 100%, stroke: rule))
    v(-0.4em)
    let number-width = if doc.part == none and doc.numbers == none { auto } else { 7em }
    grid(columns: (1fr, number-width), column-gutter: 2em, unless-numbering(doc.footer), align(right, page-number))
  },
)

#let cell(value) = {
  if type(value) == str { value }
  else if value.style == "hash" { text(font: "DejaVu Sans Mono", size: 6.8pt, value.text) }
  else {
    text(fill: tones.at(value.style).dark, weight: "bold", sign(value.style) + sym.space.nobreak + value.text)
    if value.remark != "" { block(width: 27mm, above: 0.5em, text(size: 7.5pt, fill: tones.open.dark, value.remark)) }
  }
}

#let draw = (
  heading: it => heading(level: it.level, it.text),
  label: it => block(sticky: true, above: 1em, below: 0.55em, text(size: 9.5pt, weight: "bold", it.text)),
  page_break: it => pagebreak(weak: true),
  paragraph: it => par(it.text),
  bullets: it => text(size: 9.5pt, list(..it.items)),
  banner: it => {
    let tone = tones.at(it.tone)
    block(width: 100%, fill: tone.light, stroke: (left: 3pt + tone.dark), inset: 9pt, breakable: false, {
      text(size: 13pt, weight: "bold", fill: tone.dark, sign(it.tone) + " " + it.title)
      parbreak()
      it.text
    })
  },
  facts: it => text(size: 9.5pt, table(
    columns: (42%, 1fr), stroke: (_, _) => (bottom: rule), inset: (x: 4pt, y: 3.5pt),
    ..it.rows.map(((name, value)) => (text(fill: luma(70), name), cell(value))).flatten(),
  )),
  table: it => text(size: if it.compact { 7pt } else { 8.5pt }, {
    set table.cell(breakable: it.has_long_cells)
    table(
      columns: it.columns.map(column => if column.share == 0 { auto } else { column.share * 1fr }),
      align: (x, y) => (if it.columns.at(x).numeric { right } else { left }) + (if y == 0 { bottom } else { top }),
      stroke: (_, y) => (bottom: if y == 0 { 0.7pt + ink } else { rule }),
      fill: (_, y) => if y == 0 { rgb("#eef2f7") },
      inset: (x: 4.5pt, y: if it.compact { 2pt } else { 3.5pt }),
      table.header(..it.columns.map(column => text(weight: "bold", size: 8pt, column.title))),
      ..it.rows.flatten().map(cell),
    )
  }),
  figure: it => block(breakable: false, width: 100%, above: 1em, below: 1em, {
    image(it.file, width: 100%, alt: it.caption)
    v(-0.4em)
    text(size: 8.5pt, style: "italic", it.caption)
  }),
  signatures: it => block(breakable: false, above: 1em, grid(
    columns: it.roles.map(_ => 1fr), column-gutter: 12mm,
    ..it.roles.map(role => {
      strong(role.title)
      for (field, value) in it.fields.zip((role.name, "")) {
        block(above: 7mm, below: 3pt, value + sym.space.nobreak)
        block(above: 3pt, width: 100%, stroke: (top: 0.5pt), inset: (top: 3pt), text(size: 8pt, field))
      }
    }),
  )),
)

#if doc.numbers != none {
  for _ in range(doc.numbers.start + 1, doc.numbers.stop) { pagebreak() }
} else if is-continued {
  counter(heading).update(doc.part.headings_before)
} else {
  if doc.logo != none or doc.lab != none {
    grid(
      columns: (1fr, auto), column-gutter: 1em, align: horizon,
      text(size: 13pt, weight: "bold", fill: ink, doc.lab),
      if doc.logo != none { image(doc.logo, height: 16mm, width: 50mm, fit: "contain") },
    )
    line(length: 100%, stroke: 0.8pt + ink)
  }
  block(above: 1.2em, below: 1em, text(size: 22pt, weight: "bold", fill: ink, doc.title))
  block(below: 1.2em, text(size: 13pt, doc.subject))
}
#let draw-all(items) = for item in items { draw.at(item.kind)(item) }
#let draw-lists(lists) = for (label, items) in lists {
  (draw.label)((text: label))
  (draw.bullets)((items: items))
}
#let height-of(body) = measure(body, width: 174mm).height
#for item in doc.blocks {
  if item.kind == "group" {
    let body = draw-all(item.blocks)
    context block(above: 1.8em, breakable: height-of(body) > 200mm, body)
  } else if item.kind == "fitted" {
    context {
      // The bottom margin, and the space above the first label.
      let room = page.height - here().position().y - 20mm - 5mm
      let fitting = item.versions.find(lists => height-of(draw-lists(lists)) <= room)
      draw-lists(if fitting == none { item.versions.last() } else { fitting })
    }
  } else { draw-all((item,)) }
}
