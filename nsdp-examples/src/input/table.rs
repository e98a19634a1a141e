//! A square matrix in CSV, with or without labels.

use nsdp::nalgebra::DMatrix;

#[derive(Debug, PartialEq)]
pub struct Table {
    pub labels: Option<Vec<String>>,
    pub matrix: DMatrix<f64>,
}

struct Row {
    line: u64,
    cells: Vec<String>,
}

/// A spreadsheet takes a cell that starts with one of these for a formula.
const FORMULA_STARTS: [char; 4] = ['=', '+', '-', '@'];

/// Takes a comma for a decimal mark: the caller makes sure that no point is used as one too.
fn number(cell: &str) -> Option<f64> {
    let plain = cell.replace('\u{2212}', "-").replace(',', ".");
    let value =
        match (plain.strip_suffix('%'), plain.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'))) {
            (Some(percent), _) => format!("{}e-2", percent.trim_end()).parse().ok(),
            (_, Some(negative)) => format!("-{negative}").parse().ok(),
            _ => plain.parse().ok(),
        };
    value.filter(|value: &f64| value.is_finite())
}

fn is_text(cell: &str) -> bool {
    !cell.is_empty() && number(cell).is_none()
}

/// The rows that hold anything, without the empty cells at their ends.
fn split(text: &str, delimiter: u8) -> Vec<Row> {
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .from_reader(text.as_bytes());
    let mut rows = Vec::new();
    for record in reader.records().flatten() {
        let mut cells: Vec<_> = record
            .iter()
            .map(|cell| cell.trim().to_string())
            .filter(|cell| delimiter != b' ' || !cell.is_empty())
            .collect();
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
        // The reader gives the position before any empty lines.
        let line = |at: &csv::Position| {
            at.line() + text.bytes().skip(at.byte() as usize).take_while(|&byte| byte == b'\n').count() as u64
        };
        rows.extend((!cells.is_empty()).then(|| Row { line: record.position().map_or(0, line), cells }));
    }
    tidy_columns(&mut rows);
    rows
}

/// Drops empty columns. Of the columns of text, the first goes to the front as the labels, and the
/// rest are notes.
fn tidy_columns(rows: &mut [Row]) {
    let width = rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
    let mut has_labels = false;
    for k in (0..width).rev() {
        let at = k + usize::from(has_labels);
        let cells = || {
            rows.iter().filter(|row| has_number(row)).map(|row| row.cells.get(at).map_or("", String::as_str))
        };
        let is_words = cells().count() > 1
            && cells().filter(|cell| is_text(cell)).count() * 2 > cells().count()
            && cells().all(|cell| number(cell).is_none());
        let is_empty = rows.iter().all(|row| row.cells.get(at).is_none_or(String::is_empty));
        let follows_labels = rows
            .iter()
            .rfind(|row| has_number(row))
            .is_some_and(|row| row.cells.iter().take(at).any(|cell| is_text(cell)));
        let is_labels = is_words && !follows_labels && !has_labels;
        for row in rows.iter_mut().filter(|row| (is_empty || is_words) && row.cells.len() > at) {
            let cell = row.cells.remove(at);
            row.cells.splice(..0, is_labels.then_some(cell));
        }
        has_labels |= is_labels;
    }
}

fn has_number(row: &Row) -> bool {
    row.cells.iter().any(|cell| number(cell).is_some())
}

/// A number that is not whole is data, and never a label or part of a title.
fn has_fraction(row: &Row) -> bool {
    row.cells.iter().any(|cell| number(cell).is_some_and(|value| value.fract() != 0.0))
}

impl Table {
    pub fn parse(text: &str) -> Result<Self, String> {
        // The right delimiter gives the most numbers. A comma may be a decimal mark, so it is tried
        // only if no rival leaves cells that are all plain numbers.
        let count = |rows: &[Row]| {
            rows.iter().flat_map(|row| &row.cells).filter(|cell| number(cell).is_some()).count()
        };
        let mut readings = Vec::from([b';', b'\t', b'|', b',', b' '].map(|delimiter| split(text, delimiter)));
        readings.sort_by_key(|rows| std::cmp::Reverse(count(rows)));
        let most = count(&readings[0]);
        let mut tables =
            readings.into_iter().filter(|rows| 2 * count(rows) >= most).map(|rows| Self::from_rows(&rows));
        let first = tables.next().unwrap_or_else(|| Err("the file is empty".into()));
        first.or_else(|error| tables.find(Result::is_ok).unwrap_or(Err(error)))
    }

    fn from_rows(rows: &[Row]) -> Result<Self, String> {
        // Titles and notes above and below do not end in a number, or are much shorter than the rest.
        let is_numeric = |row: &Row| {
            row.cells.iter().skip(1).all(|cell| !is_text(cell))
                && row.cells.last().is_some_and(|cell| !is_text(cell))
        };

        let (Some(mut first), Some(last)) = (
            rows.iter().position(|row| is_numeric(row) || (row.cells.len() > 2 && has_fraction(row))),
            rows.iter().rposition(has_number),
        ) else {
            return Err("no row of numbers was found".into());
        };
        let labelled = is_text(&rows[last].cells[0]);
        let width = rows[last].cells.len() - usize::from(labelled);
        // Labels can be numbers, such as years. Then they show as an empty corner, or one row too many.
        let has_corner = !has_fraction(&rows[first])
            && rows[first].cells[0].is_empty()
            && rows[first].cells.len() == rows[last].cells.len();
        let is_extra = !has_fraction(&rows[first])
            && last - first == width
            && rows[first].cells.iter().skip(1).filter_map(|cell| number(cell)).any(|label| label > 1.0);
        let labelled = labelled
            || has_corner
            || (last > first
                && last - first + 2 == width
                && first > 0
                && !has_number(&rows[first - 1])
                && rows[first - 1].cells.len() + 1 >= width);
        first += usize::from(last > first && (has_corner || is_extra));
        let body = &rows[first..=last];
        let mut matrix = numbers(body, usize::from(labelled))?;
        let n = matrix.nrows();
        let unescape = |cell: &String| {
            cell.strip_prefix('\'')
                .filter(|rest| rest.starts_with(FORMULA_STARTS))
                .unwrap_or(cell)
                .to_string()
        };
        let header = first
            .checked_sub(1)
            .map(|above| &rows[above])
            .filter(|row| (n..=n + usize::from(labelled)).contains(&row.cells.len()));
        if let Some(row) = rows[..first]
            .iter()
            .filter(|row| header.is_none_or(|header| header.line != row.line))
            .find(|row| row.cells.len() >= n && has_number(row))
        {
            return Err(format!("line {} is neither a title nor a row of numbers", row.line));
        }
        // A number in the corner shows that these are data that could not be read, and not labels.
        if let Some(row) = header.filter(|row| row.cells.len() > n && number(&row.cells[0]).is_some()) {
            return Err(format!(
                "line {}: `{}` is not a finite number, or else the corner `{}` must be empty",
                row.line, row.cells[1], row.cells[0]
            ));
        }
        let columns =
            header.map(|row| row.cells[row.cells.len() - n..].iter().map(unescape).collect::<Vec<_>>());
        let labels = labelled.then(|| body.iter().map(|row| unescape(&row.cells[0])).collect::<Vec<_>>());
        if let Some((columns, labels)) = columns.as_ref().zip(labels.as_ref())
            && let Some(k) = (0..n).find(|&k| columns[k] != labels[k] && columns.contains(&labels[k]))
        {
            let order: Vec<_> =
                labels.iter().filter_map(|label| columns.iter().position(|column| column == label)).collect();
            if !(0..n).all(|column| order.contains(&column)) {
                return Err(format!(
                    "line {}: the row is `{}`, but that column is `{}`; put both in the same order",
                    body[k].line, labels[k], columns[k]
                ));
            }
            matrix = matrix.select_columns(&order);
        }
        Ok(Self { labels: labels.or(columns), matrix })
    }

    /// The labels, or else numbers from 1.
    pub fn names(&self) -> Vec<String> {
        self.labels.clone().unwrap_or_else(|| (1..=self.matrix.nrows()).map(|k| k.to_string()).collect())
    }

    pub fn symmetric(self) -> Result<Self, String> {
        let difference = &self.matrix - self.matrix.transpose();
        let ((i, j), names) = (difference.iamax_full(), self.names());
        if difference.amax() <= 1e-9 * self.matrix.amax() {
            return Ok(Self { matrix: self.matrix - difference / 2.0, ..self });
        }
        let entry =
            |i: usize, j: usize| format!("row {}, column {} is {}", names[i], names[j], self.matrix[(i, j)]);
        Err(format!("the matrix is not symmetric: {}, but {}", entry(i, j), entry(j, i)))
    }

    /// Commas and decimal points, in UTF-8. Labels stay text in a spreadsheet.
    pub fn to_csv(&self) -> String {
        let quote = |label: &String| {
            format!(
                "\"{}{}\"",
                if label.starts_with(FORMULA_STARTS) { "'" } else { "" },
                label.replace('"', "\"\"")
            )
        };
        let labels: Vec<_> = self.labels.iter().flatten().map(quote).collect();
        let mark = if labels.iter().all(|label| label.is_ascii()) { "" } else { "\u{feff}" };
        let header = self.labels.is_some().then(|| format!("{mark},{}\n", labels.join(",")));
        let rows = self.matrix.row_iter().enumerate().map(|(i, row)| {
            labels
                .get(i)
                .cloned()
                .into_iter()
                .chain(row.iter().map(|value| format!("{value:?}")))
                .collect::<Vec<_>>()
                .join(",")
                + "\n"
        });
        header.into_iter().chain(rows).collect()
    }
}

/// The matrix in the cells from `skip` on. A lower triangle alone is mirrored.
fn numbers(body: &[Row], skip: usize) -> Result<DMatrix<f64>, String> {
    let n = body.len();
    let is_triangle = body.iter().enumerate().all(|(i, row)| row.cells.len() == skip + i + 1);
    if let Some(row) = body.iter().find(|row| !is_triangle && row.cells.len() != skip + n) {
        return Err(format!(
            "line {}: {} values, but a square matrix of {n} rows needs {n}",
            row.line,
            row.cells.len() - skip
        ));
    }
    let with = |mark: char| {
        body.iter().find_map(|row| {
            Some((row.line, row.cells[skip..].iter().find(|cell| cell.contains(mark) && !is_text(cell))?))
        })
    };
    if let Some(((line, comma), (_, point))) = with(',').zip(with('.')) {
        return Err(format!(
            "line {line}: `{comma}` has a comma and `{point}` a point; use one decimal mark, and no thousands separator"
        ));
    }
    let mut matrix = DMatrix::zeros(n, n);
    for (i, Row { line, cells }) in body.iter().enumerate() {
        for (j, cell) in cells[skip..].iter().enumerate() {
            let fault = || {
                if cell.is_empty() {
                    "the value is missing".into()
                } else {
                    format!("`{cell}` is not a finite number")
                }
            };
            matrix[(i, j)] =
                number(cell).ok_or_else(|| format!("line {line}, column {}: {}", skip + j + 1, fault()))?;
        }
    }
    if is_triangle {
        matrix.fill_upper_triangle_with_lower_triangle();
    }
    Ok(matrix)
}

#[cfg(test)]
mod tests {
    use super::Table;
    use nsdp::nalgebra::{self, dmatrix};

    #[test]
    fn the_usual_ways_of_saving_give_one_matrix() {
        for (text, labels) in [
            ("1,-0.5\n-0.5,1\n", ""),
            ("1;-0,5\n\n;\n-0,5;1", ""),
            ("1\t-50%\n\u{2212}0.5\t1\t\n", ""),
            ("  1.0  -0.5\n -0.5   1.0\n", ""),
            ("\"1\",\"-0,5\"\n\"-0,5\",\"1\"\n", ""),
            ("1\n-0.5,1\n", ""),
            ("Survey of 2020\n1,-0.5\n-0.5,1\nSource: us\n", ""),
            ("a,b\n1,-0.5\n-0.5,1\n", "a b"),
            ("a,1,-0.5\nb,-0.5,1\n", "a b"),
            ("a,b,name\n1,-0.5,a\n-0.5,1,b\n", "a b"),
            (",a,b,note\n,-,-,-\na,1,-0.5,x\nb,-0.5,1,y\n", "a b"),
            (",b,a\na,-0.5,1\nb,1,-0.5\n", "a b"),
            ("1,,-0.5\n-0.5,,1\n", ""),
            ("sep=;\nTitle;;\n\n;a;b\na;1;-0,5\nb;-0,5;1\n", "a b"),
            (",,\n,name,a,b\n,a,1,-0.5\n,b,-0.5,1\n", "a b"),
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
            ("1,0,0\n\n0,1\n0,0,1\n", "line 3: 2 values"),
            ("1,0,0\n0,NA,0\n0,0,1\n", "line 2, column 2: `NA`"),
            ("1,0,0\n0,,0\n0,0,1\n", "missing"),
            ("1,0.5-,0.2\n0.5,1,0\n0.2,0,1\n", "line 1, column 2: `0.5-`"),
            (",0.5,0.2\n0.5,1,0\n0.2,0,1\n", "line 1, column 1: the value is missing"),
            (",a,b\na,NaN,0.5\nb,0.5,1\n", "line 2, column 2: `NaN`"),
            ("1;0,5\n0.5;1\n", "one decimal mark"),
            (",a,b\nb,1,0\nc,0,1\n", "same order"),
            ("1,0.5-,0.1-\n0.5-,1,0.9\n0.1-,0.9,1\n", "`0.5-` is not a finite number"),
        ] {
            let error = Table::parse(text).unwrap_err();
            assert!(error.contains(cause), "{text:?}: {error}");
        }
    }

    #[test]
    fn labels_survive_a_round_trip_as_text() {
        let table = Table {
            labels: Some(vec!["=1+1".into(), "say \"é\", twice".into()]),
            matrix: dmatrix![1.0, 0.1; 0.1, 1.0],
        };
        assert!(table.to_csv().contains("\"'=1+1\""));
        assert_eq!(Table::parse(&table.to_csv()).unwrap(), table);
    }
}
