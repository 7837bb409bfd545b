mod figures;
mod forms;
mod left_out;
mod packed;
mod records;
mod rows;
mod statuses;
mod times;

use std::io::Write;

use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::*;

const LONG_ID: &str = "18446744073709551615";
const CLEAN: &str = "订单号,金额\n18446744073709551615,1234.5\n700123,19.9\ntrade_7,6\n";

fn parse(bytes: impl Into<Vec<u8>>, layout: &StatementLayout) -> Result<Statement> {
    let reading = Reading {
        layout: layout.clone(),
        ..Reading::default()
    };
    read(Input::Bytes(bytes.into().into()), &reading).map_err(|unread| unread.error)
}

#[track_caller]
fn error(bytes: impl Into<Vec<u8>>) -> ReadError {
    parse(bytes, &StatementLayout::default()).unwrap_err()
}

#[track_caller]
fn assert_reads_as_clean(form: &str, bytes: impl Into<Vec<u8>>, layout: &StatementLayout) {
    let statement = parse(bytes, layout).unwrap_or_else(|error| panic!("{form}: {error}"));
    let lines: Vec<_> = statement
        .lines
        .iter()
        .map(|line| (&*line.id, line.fen, line.kind))
        .collect();
    let clean = [(LONG_ID, 123_450), ("700123", 1990), ("trade_7", 600)];
    assert_eq!(
        lines,
        clean.map(|(id, fen)| (id, fen, Kind::Paid)),
        "{form}"
    );
    assert!(
        !statement.warnings.iter().any(Warning::is_difference),
        "{form}"
    );
}

#[track_caller]
fn bad_rows(bytes: impl Into<Vec<u8>>) -> Vec<(u64, Cause)> {
    match parse(bytes, &StatementLayout::default()) {
        Err(ReadError::BadRows { first, .. }) => {
            first.iter().map(|bad| (bad.row, bad.cause)).collect()
        }
        other => panic!("{other:?}"),
    }
}

/// A workbook from sheets of comma-separated rows. A cell that starts with `#` is a number.
fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    const RELATIONS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |name: &str, xml: String| {
        zip.start_file(name, SimpleFileOptions::default()).unwrap();
        zip.write_all(xml.as_bytes()).unwrap();
    };
    let relation = |id: usize, kind: &str, target: &str| {
        format!(r#"<Relationship Id="r{id}" Type="{RELATIONS}/{kind}" Target="{target}"/>"#)
    };
    let cell = |cell: &str| match cell.strip_prefix('#') {
        Some(number) => format!("<c><v>{number}</v></c>"),
        None => format!(r#"<c t="inlineStr"><is><t>{cell}</t></is></c>"#),
    };
    let (mut listed, mut related) = (String::new(), String::new());
    for (id, (name, rows)) in sheets.iter().enumerate() {
        let rows = rows
            .lines()
            .map(|row| format!("<row>{}</row>", String::from_iter(row.split(',').map(cell))));
        let rows = String::from_iter(rows);
        add(
            &format!("xl/worksheets/{id}.xml"),
            format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"),
        );
        listed += &format!(r#"<sheet name="{name}" r:id="r{id}"/>"#);
        related += &relation(id, "worksheet", &format!("worksheets/{id}.xml"));
    }
    add(
        "xl/workbook.xml",
        format!(r#"<workbook xmlns:r="{RELATIONS}"><sheets>{listed}</sheets></workbook>"#),
    );
    add(
        "xl/_rels/workbook.xml.rels",
        format!("<Relationships>{related}</Relationships>"),
    );
    let root = relation(0, "officeDocument", "xl/workbook.xml");
    add(
        "_rels/.rels",
        format!("<Relationships>{root}</Relationships>"),
    );
    zip.finish().unwrap().into_inner()
}

#[test]
fn a_title_or_a_note_that_disowns_rows_stops_the_reading() {
    let file = |title, note| format!("{title}\n订单号,金额（元）\nA1001,6\n{note}\n");
    for (title, note, row) in [
        ("测试订单列表", "", 1),
        ("沙箱环境", "", 1),
        ("对账单", "备注：第一笔已退款", 4),
        ("对账单", "注：以上均为测试订单", 4),
    ] {
        assert_eq!(bad_rows(file(title, note))[0].0, row, "{title} {note}");
    }
    assert!(
        parse(
            file("对账单（不含测试订单）", "注：已退款的订单不计入"),
            &StatementLayout::default()
        )
        .is_ok()
    );
    assert_eq!(
        crate::time::parse("2026-11-30 20:00:00 PST", crate::time::BEIJING),
        None
    );
}
