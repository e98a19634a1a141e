//! A square matrix in CSV, with or without labels. A layout that has two readings is refused.

use csv::{QuoteStyle, Terminator};
use nsdp::nalgebra::DMatrix;

#[derive(Debug, PartialEq)]
pub struct Table {
    pub labels: Option<Vec<String>>,
    pub matrix: DMatrix<f64>,
}

/// A spreadsheet takes a cell that starts with one of these for a formula.
const FORMULA_STARTS: [char; 4] = ['=', '+', '-', '@'];
/// Entries that differ by this share count as equal.
const ROUNDING: f64 = 1e-9;

/// Takes a comma for a decimal mark: `check_numbers` makes sure that it is one.
fn number(cell: &str) -> Option<f64> {
    let plain = cell.replace('\u{2212}', "-").replace(',', ".");
    let value =
        match (plain.strip_suffix('%'), plain.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'))) {
            (Some(percent), _) => format!("{}e-2", percent.trim_end()).parse().ok(),
            (_, Some(negative)) => format!("-{negative}").parse().ok(),
            _ => plain.parse().ok(),
        };
    value.filter(|value: &f64| value.is_finite() && !cell.ends_with(','))
}

fn is_text(cell: &str) -> bool {
    !cell.is_empty() && number(cell).is_none()
}

struct Row {
    line: usize,
    cells: Vec<String>,
}

impl Row {
    fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(String::as_str).filter(|cell| !cell.is_empty())
    }
}

/// The rows that hold anything.
fn split(text: &str, delimiter: u8) -> Vec<Row> {
    let mut builder = csv::ReaderBuilder::new();
    let reader = builder.has_headers(false).flexible(true).delimiter(delimiter).from_reader(text.as_bytes());
    // The reader gives the position before any empty lines.
    let line = |at: &csv::Position| {
        at.line() as usize + text.bytes().skip(at.byte() as usize).take_while(|&byte| byte == b'\n').count()
    };
    let rows = reader.into_records().flatten().map(|record| {
        let cells = record.iter().map(str::trim).filter(|cell| delimiter != b' ' || !cell.is_empty());
        Row { line: record.position().map_or(0, line), cells: cells.map(Into::into).collect() }
    });
    rows.filter(|row| row.filled().next().is_some_and(|cell| !cell.starts_with("sep="))).collect()
}

/// Whether a row holds years or indices, and not correlations. `to_csv` shows labels by their quotes.
fn is_index(row: &Row, is_quoted: bool) -> bool {
    let values = Vec::from_iter(row.filled().filter_map(number));
    let counts_up = values.len() > 1 && values.is_sorted_by(|a, b| a < b);
    values.iter().all(|value| value.fract() == 0.0)
        && (is_quoted || counts_up || values.iter().any(|&value| value > 1.0))
}

/// Each value is a number or empty, they form a square, and the decimal mark is beyond doubt.
fn check_numbers(body: &[Row], columns: &[usize]) -> Result<(), String> {
    let cells = || body.iter().flat_map(|row| columns.iter().map(move |&k| (row.line, k + 1, row.cell(k))));
    if let Some((line, column, cell)) = cells().find(|(.., cell)| is_text(cell)) {
        return Err(format!("line {line}, column {column}: `{cell:.40}` is not a finite number"));
    }
    let (n, width) = (body.len(), columns.len());
    if n != width {
        let (first, last) = (body[0].line, body[n - 1].line);
        return Err(format!("line {first} to line {last}: the numbers are {n} by {width}, and not square"));
    }
    let with = |mark| cells().filter(move |(.., cell)| cell.contains(mark));
    let may_group = |(a, b): (&str, &str)| {
        a.len() <= 4 && number(a) != Some(0.0) && b.parse::<u16>().is_ok() && b.len() == 3
    };
    let in_doubt =
        with('.').next().is_some() || with(',').filter_map(|cell| cell.2.split_once(',')).all(may_group);
    with(',').find(|_| in_doubt).map_or(Ok(()), |(line, _, cell)| {
        Err(format!("line {line}: the comma in `{cell}` may mark thousands; use decimal points alone"))
    })
}

/// The header's label for each column. The corner may be left out, as R does.
fn column_labels<'a>(header: &'a Row, corner: &str, columns: &[usize]) -> Result<Vec<&'a str>, String> {
    let (line, n, filled) = (header.line, columns.len(), Vec::from_iter(header.filled()));
    let labels = Vec::from_iter(columns.iter().map(|&k| header.cell(k)));
    let fits =
        filled.iter().all(|cell| *cell == corner || labels.contains(cell)) && !labels[n - 1].is_empty();
    if filled.len() == n {
        Ok(filled)
    } else if filled.iter().all(|cell| *cell == corner) {
        Err(format!("line {line}: `{corner}` is neither a finite number nor a label"))
    } else {
        fits.then_some(labels).ok_or(format!("line {line} does not label the {n} columns of numbers"))
    }
}

impl Table {
    pub fn parse(text: &str) -> Result<Self, String> {
        // Only the right delimiter sets numbers side by side, and leaves the most text in numbers.
        let score = |rows: &Vec<Row>| {
            let is_number = |cell: &String| number(cell).is_some();
            let pairs = rows.iter().flat_map(|row| row.cells.windows(2));
            let numbers = rows.iter().flat_map(|row| &row.cells).filter(|cell| is_number(cell));
            (pairs.filter(|pair| pair.iter().all(is_number)).count(), numbers.map(String::len).sum::<usize>())
        };
        let readings = b" ,|\t;".iter().map(|&delimiter| split(text, delimiter));
        let rows = readings.max_by_key(score).unwrap_or_default();

        let has_number = |row: &Row| row.filled().any(|cell| number(cell).is_some());
        let ends = rows.iter().position(has_number).zip(rows.iter().rposition(has_number));
        let (first, last) = ends.ok_or("no row of numbers was found")?;
        let (top, block) = (&rows[first], &rows[first..=last]);
        let mut columns = Vec::from_iter(0..block.iter().map(|row| row.cells.len()).max().unwrap_or(0));
        columns.retain(|&k| block.iter().any(|row| !row.cell(k).is_empty()));
        let is_named = is_text(rows[last].cell(columns[0])) && number(top.cell(columns[0])).is_none();
        // A row with a number is the header only if it has an empty corner, or is one row too many.
        let values = &columns[usize::from(is_named)..];
        let is_header = last > first
            && (top.cell(columns[0]).is_empty() || block.len() == values.len() + 1)
            && (values.iter().any(|&k| is_text(top.cell(k))) || is_index(top, text.starts_with(",\"")));
        let (above, body) = rows[..=last].split_at(first + usize::from(is_header));
        let n = body.len();
        let header = above.last().filter(|row| is_header || row.filled().count() >= n.min(2));
        let has_corner = columns.len() == n + 1 && header.is_some_and(|row| row.filled().count() == n);
        let beside = (is_named || has_corner).then(|| columns.remove(0));

        let counts = || body.iter().map(|row| columns.iter().filter_map(|&k| number(row.cell(k))).count());
        let is_triangle = counts().eq(1..=n) || counts().rev().eq(1..=n);
        let hint = if is_triangle { "; is this a triangle without its diagonal?" } else { "" };
        let table = Self::from_parts(header, body, beside, &columns).map_err(|cause| cause + hint)?;
        // Only a header shows that a triangle has lost no row to the titles or the notes.
        let too_many = if is_triangle && header.is_none() { 1 } else { n.max(2) };
        let mut notes = above[..above.len() - usize::from(header.is_some())].iter().chain(&rows[last + 1..]);
        notes.find(|row| row.filled().count() >= too_many).map_or(Ok(table), |Row { line, .. }| {
            Err(format!("line {line} may be a note or a row of the table; remove it or complete it{hint}"))
        })
    }

    fn from_parts(
        header: Option<&Row>,
        body: &[Row],
        beside: Option<usize>,
        columns: &[usize],
    ) -> Result<Self, String> {
        check_numbers(body, columns)?;
        let (n, mut order) = (body.len(), columns.to_vec());
        let labels = beside.map(|k| Vec::from_iter(body.iter().map(|row| row.cell(k))));
        let names =
            header.map(|row| column_labels(row, beside.map_or("", |k| row.cell(k)), columns)).transpose()?;
        if let Some((labels, names)) = labels.as_ref().zip(names.as_ref())
            && let Some(k) = (0..n).find(|&k| names[k] != labels[k] && names.contains(&labels[k]))
        {
            let place = |label| Some(columns[names.iter().position(|name| name == label)?]);
            order = labels.iter().filter_map(place).collect();
            if !columns.iter().all(|column| order.contains(column)) {
                let (line, row, name) = (body[k].line, labels[k], names[k]);
                return Err(format!("line {line}: the row is `{row}`, but that column is `{name}`"));
            }
        }
        let mut matrix = DMatrix::from_fn(n, n, |i, j| number(body[i].cell(order[j])).unwrap_or(f64::NAN));
        let places = || (0..n).flat_map(|i| (0..n).map(move |j| (i, j)));
        let is_lower = places().all(|(i, j)| j <= i || matrix[(i, j)].is_nan());
        let is_upper = places().all(|(i, j)| j >= i || matrix[(i, j)].is_nan());
        // Without its diagonal, a triangle looks like a smaller one with it.
        let needs_ones = (is_lower || is_upper) && (labels.is_none() || labels != names);
        for (i, j) in places().filter(|(i, j)| i == j || if i < j { !is_lower } else { !is_upper }) {
            let (value, line, column) = (matrix[(i, j)], body[i].line, order[j] + 1);
            if value.is_nan() {
                let place = if i == j { " on the diagonal" } else { "" };
                return Err(format!("line {line}, column {column}: the value{place} is missing"));
            } else if needs_ones && i == j && (value - 1.0).abs() > ROUNDING {
                return Err(format!("line {line}, column {column}: {value} stands where 1 is expected"));
            } else if is_lower || is_upper {
                matrix[(j, i)] = value;
            }
        }
        let unescape = |label: &str| {
            label.strip_prefix('\'').filter(|rest| rest.starts_with(FORMULA_STARTS)).unwrap_or(label).into()
        };
        Ok(Self { labels: labels.or(names).map(|labels| labels.into_iter().map(unescape).collect()), matrix })
    }

    /// The labels, or else numbers from 1.
    pub fn names(&self) -> Vec<String> {
        self.labels.clone().unwrap_or_else(|| (1..=self.matrix.nrows()).map(|k| k.to_string()).collect())
    }

    pub fn symmetric(self) -> Result<Self, String> {
        let difference = &self.matrix - self.matrix.transpose();
        let ((i, j), names) = (difference.iamax_full(), self.names());
        if difference.amax() <= ROUNDING * self.matrix.amax() {
            return Ok(Self { matrix: self.matrix - difference / 2.0, ..self });
        }
        let entry =
            |i: usize, j: usize| format!("row {}, column {} is {}", names[i], names[j], self.matrix[(i, j)]);
        Err(format!("the matrix is not symmetric: {}, but {}", entry(i, j), entry(j, i)))
    }

    /// Commas and decimal points, in UTF-8. Labels stay text in a spreadsheet, even `2020` and `=A1`.
    pub fn to_csv(&self) -> csv::Result<Vec<u8>> {
        let guard =
            |label: &String| format!("{}{label}", if label.starts_with(FORMULA_STARTS) { "'" } else { "" });
        let (labels, mut out) = (Vec::from_iter(self.labels.iter().flatten().map(guard)), Vec::new());
        let put = |out: &mut Vec<u8>, cells: &[String], style, end| {
            let mut builder = csv::WriterBuilder::new();
            builder.quote_style(style).terminator(Terminator::Any(end)).from_writer(out).write_record(cells)
        };
        if !labels.is_empty() {
            // Excel needs the mark to take the file for UTF-8.
            out.extend(if labels.concat().is_ascii() { "," } else { "\u{feff}," }.bytes());
            put(&mut out, &labels, QuoteStyle::Always, b'\n')?;
        }
        for (i, row) in self.matrix.row_iter().enumerate() {
            labels.get(i..=i).map_or(Ok(()), |label| put(&mut out, label, QuoteStyle::Always, b','))?;
            let values = Vec::from_iter(row.iter().map(|value| format!("{value:?}")));
            put(&mut out, &values, QuoteStyle::Never, b'\n')?;
        }
        Ok(out)
    }
}

#[cfg(test)]
mod tests {
    use super::Table;
    use nsdp::nalgebra::{self, DMatrix, dmatrix};

    #[test]
    fn the_usual_ways_of_saving_give_one_matrix() {
        for (text, labels) in [
            ("1,-0.5\n-0.5,1\n", ""),
            ("1;-0,5\n\n;\n-0,5;1", ""),
            ("1,000;-0,500\n-0,500;1,000", ""),
            ("1\t-50%\n\u{2212}0.5\t1\t\n", ""),
            ("  1.0  -0.5\n -0.5   1.0\n", ""),
            ("1, (0.5)\n(0.5),\t1\n", ""),
            ("1,0 -0,5\n-0,5 1,0\n", ""),
            ("\"1\",\"-0,5\"\n\"-0,5\",\"1\"\n", ""),
            ("1\n-0.5,1\n", ""),
            ("1,0\n-0,5;1,0\n", ""),
            ("1,-0.5,,\n,1,,\n,,,\n", ""),
            ("Survey of 2020\n1,-0.5\n-0.5,1\nSource: us\n", ""),
            ("a,b\n1,-0.5\n-0.5,1\n", "a b"),
            ("a,1,-0.5\nb,-0.5,1\n", "a b"),
            ("a|1\nb|-0.5|1\n", "a b"),
            ("\"a\" \"b\"\n\"1\" 1 -0.5\n\"2\" -0.5 1\n", "1 2"),
            (",b,a\na,-0.5,1\nb,1,-0.5\n", "a b"),
            ("1,,-0.5\n-0.5,,1\n", ""),
            ("sep=;\nTitle;;\n\n;a;b\na;1;-0,5\nb;-0,5;1\n", "a b"),
            ("Title,,\n,name,a,b\n,a,1,-0.5\n,b,-0.5,1\n", "a b"),
            ("Variable,1,2\nage,1\npay,-0.5,1\n", "age pay"),
            (",0,1\n0,1,-0.5\n1,-0.5,1\n", "0 1"),
            ("2020,2021\n1,-0.5\n-0.5,1\n", "2020 2021"),
        ] {
            let table = Table::parse(text).unwrap_or_else(|error| panic!("{text:?}: {error}"));
            assert_eq!(table.matrix, dmatrix![1.0, -0.5; -0.5, 1.0], "{text:?}");
            assert_eq!(table.labels.unwrap_or_default().join(" "), labels, "{text:?}");
        }
    }

    #[test]
    fn faults_name_their_line_and_cause() {
        for (text, cause) in [
            ("", "no row of numbers"),
            ("1,0,0\n\n0,1\n0,0,1\n", "line 3, column 3: the value is missing"),
            ("1,0,0\n0,NA,0\n0,0,1\n", "line 2, column 2: `NA`"),
            ("NA,0,0\n0,1,0\n0,0,1\n", "line 1, column 1: `NA`"),
            ("1,0,0\n0,1,0\nNA,0,1\n", "line 3, column 1: `NA`"),
            ("1,0,0\n0,,0\n0,0,1\n", "line 2, column 2: the value on the diagonal is missing"),
            ("1,0.5-,0.2\n0.5,1,0\n0.2,0,1\n", "line 1, column 2: `0.5-`"),
            (",0.5,0.2\n0.5,1,0\n0.2,0,1\n", "line 1, column 1: the value on the diagonal is missing"),
            (",1,0\n1,1,1\n0,1,1\n", "line 1, column 1: the value on the diagonal is missing"),
            (",a,b\na,NaN,0.5\nb,0.5,1\n", "line 2, column 2: `NaN`"),
            ("nan,nan,nan\nnan,1,0.5\nnan,0.5,1\n", "line 1: `nan`"),
            ("a,b,c\n1,,0.5\n,,\n0.5,,1\n", "line 1 does not label the 2 columns"),
            (",a,b,c\na,1\nb,0.5,1\n", "line 1 does not label the 2 columns"),
            ("1;0,5\n0.5;1\n", "line 1: the comma in `0,5`"),
            ("\"1,200\",30\n30,900\n", "line 1: the comma in `1,200` may mark thousands"),
            (",a,b\nb,1,0\nc,0,1\n", "line 2: the row is `b`, but that column is `a`"),
            ("1,0.5-,0.1-\n0.5-,1,0.9\n0.1-,0.9,1\n", "`0.5-` is not a finite number"),
            ("a,b,c\n1,0.5,0.2\n0.5,1,0\n", "line 2 to line 3: the numbers are 2 by 3"),
            ("a,b,name\n1,-0.5,a\n-0.5,1,b\n", "line 2, column 3: `a`"),
            ("a,b\nkg,m\n1,-0.5\n-0.5,1\n", "line 1 may be a note or a row"),
            ("1\n0.5,1\n0.2;0.3;1\n", "line 2, column 1: `0.5,1`"),
        ] {
            let error = Table::parse(text).unwrap_err();
            assert!(error.contains(cause), "{text:?}: {error}");
        }
    }

    /// Each triangle of a matrix, with labels above, beside, both or neither.
    fn triangles(matrix: &DMatrix<f64>, labels: &[&str], has_diagonal: bool) -> Vec<String> {
        let n = matrix.nrows();
        let text = |is_lower: bool, above: bool, beside: bool| {
            let row = |i: usize| {
                let is_kept = |j| if i == j { has_diagonal } else { is_lower == (j < i) };
                let cells = (0..n).map(|j| if is_kept(j) { matrix[(i, j)].to_string() } else { "".into() });
                Vec::from_iter(beside.then(|| labels[i].into()).into_iter().chain(cells)).join(",") + "\n"
            };
            let header = format!("{}{}\n", if beside { "," } else { "" }, labels[..n].join(","));
            above.then_some(header).into_iter().chain((0..n).map(row)).collect()
        };
        (0..8).map(|bits| text(bits & 1 > 0, bits & 2 > 0, bits & 4 > 0)).collect()
    }

    #[test]
    fn a_triangle_is_read_with_its_diagonal_and_refused_without() {
        for n in 2..=4 {
            let matrix = DMatrix::from_fn(n, n, |i, j| if i == j { 1.0 } else { (i + j) as f64 / 8.0 });
            for text in triangles(&matrix, &["a", "b", "c", "d"], true) {
                assert_eq!(Table::parse(&text).map(|table| table.matrix), Ok(matrix.clone()), "{text}");
            }
            for text in triangles(&matrix, &["a", "b", "c", "d"], false) {
                let error = Table::parse(&text).expect_err(&text);
                assert!(error.starts_with("line ") && error.contains("diagonal"), "{text}{error}");
            }
            for text in triangles(&matrix, &["1", "2", "3", "4"], false) {
                assert!(Table::parse(&text).expect_err(&text).starts_with("line "), "{text}");
            }
        }
    }

    #[test]
    fn labels_tell_whether_a_triangle_has_its_diagonal() {
        let covariance = Table::parse(",a,b\na,4\nb,0.5,9\n").unwrap();
        assert_eq!(covariance.matrix, dmatrix![4.0, 0.5; 0.5, 9.0]);
        let ones = dmatrix![1.0, 1.0, 0.0; 1.0, 1.0, 1.0; 0.0, 1.0, 1.0];
        let trimmed = [",a,b\nb,0.5\nc,0.2,0.3\n", ",b,c\na,0.5,0.2\nb,,0.3\n", ",a\nb,0.5\n"];
        for text in triangles(&ones, &["a", "b", "c"], false)[2..].iter().map(String::as_str).chain(trimmed) {
            assert!(Table::parse(text).expect_err(text).contains("without its diagonal"), "{text}");
        }
    }

    #[test]
    fn what_is_written_keeps_its_form_and_reads_back() {
        let matrix = dmatrix![1.0, -1e-7; -1e-7, 1.0];
        for (labels, quoted, mark) in [
            (["=1+1", "say \"é\", twice"], ["\"'=1+1\"", "\"say \"\"é\"\", twice\""], "\u{feff}"),
            (["1", "0"], ["\"1\"", "\"0\""], ""),
            (["a", "0.5"], ["\"a\"", "\"0.5\""], ""),
            (["", "two\nlines"], ["\"\"", "\"two\nlines\""], ""),
            (["a;1;2", "a;1;2"], ["\"a;1;2\"", "\"a;1;2\""], ""),
        ] {
            let table = Table { labels: Some(labels.map(String::from).into()), matrix: matrix.clone() };
            let [a, b] = quoted;
            let text = format!(",{a},{b}\n{a},1.0,-1e-7\n{b},-1e-7,1.0\n");
            assert_eq!(String::from_utf8(table.to_csv().unwrap()).unwrap(), format!("{mark}{text}"));
            assert_eq!(Table::parse(&text), Ok(table));
        }
        assert_eq!(Table { labels: None, matrix }.to_csv().unwrap(), b"1.0,-1e-7\n-1e-7,1.0\n");
    }
}
