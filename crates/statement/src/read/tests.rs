use std::io::Write;

use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::*;
use crate::{Cause, Column, Unit};

const LONG_ID: &str = "18446744073709551615";
const CLEAN: &str = "订单号,金额\n18446744073709551615,1234.5\n700123,19.9\ntrade_7,6\n";

fn parse(bytes: impl Into<Vec<u8>>, options: &Options) -> Result<Statement> {
    read(Input::Bytes(bytes.into()), options)
}

#[track_caller]
fn assert_reads_as_clean(form: &str, bytes: impl Into<Vec<u8>>, options: &Options) {
    let statement = parse(bytes, options).unwrap_or_else(|error| panic!("{form}: {error}"));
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
    let total_differs = |warning: &Warning| matches!(warning, Warning::TotalDiffers { .. });
    assert!(!statement.warnings.iter().any(total_differs), "{form}");
}

#[track_caller]
fn bad_rows(bytes: impl Into<Vec<u8>>) -> Vec<(u64, Cause)> {
    match parse(bytes, &Options::default()) {
        Err(StatementError::BadRows { first, .. }) => {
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
fn every_text_form_reads_as_the_clean_one_in_every_encoding() {
    let with_rows = |header: &str, row: fn(&str, &str) -> String| {
        let rows = CLEAN
            .lines()
            .skip(1)
            .filter_map(|line| line.split_once(','));
        String::from_iter(
            [format!("{header}\n")]
                .into_iter()
                .chain(rows.map(|(id, yuan)| row(id, yuan) + "\n")),
        )
    };
    let in_fen = CLEAN
        .replace("1234.5", "123450")
        .replace("19.9", "1990")
        .replace(",6", ",600");
    let forms = [
        CLEAN.to_owned(),
        CLEAN.trim_end().to_owned(),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', ";"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace('\n', ",\n\n,,\n"),
        CLEAN.replace("订单号,金额", "Order ID,Amount (CNY)") + "合计,1260.40\n",
        CLEAN.replace("金额", " 金额（元）"),
        CLEAN
            .replace("1234.5", "\"¥1,234.50\"")
            .replace(",6", ",￥6.00"),
        CLEAN.replace("700123", "小计,1234.5\n订单号,金额\n700123") + "Grand Total,1260.4",
        format!(
            "12月对账单,,\n结算单位：元气游戏\n\n{CLEAN}合 计：,\"1,260.40\"\n制表人：张三,2026-12-21\n"
        ),
        format!("{CLEAN},1260.4\n"),
        format!("{CLEAN}总交易单数,总交易额\n`3,`1260.40\n"),
        in_fen.replace("金额", "金额(分)"),
        in_fen.replace("订单号,金额", "order_id,amount_fen"),
        format!("对账单（单位：分）\n{in_fen}"),
        with_rows("订单号,金额", |id, yuan| format!("`{id},`{yuan}")),
        with_rows("订单号,金额", |id, yuan| format!("\t{id},{yuan}")),
        with_rows("订单号,金额", |id, yuan| format!("{id}\t,{yuan}")),
        with_rows("订单号\t金额", |id, yuan| {
            format!("\"\t{id}\"\t{yuan}")
        }),
        with_rows("订单号,金额", |id, yuan| format!("=\"{id}\",{yuan}")),
        with_rows("订单号,金额", |id, yuan| {
            format!("\"=\"\"{id}\"\"\",{yuan}")
        }),
        with_rows(
            "角色,订单号,平台订单号,金额,状态",
            |id, yuan| format!("合计,ord_1,{id},{yuan},成功"),
        ) + "合计,,3,1260.4",
        with_rows("金额,备注,订单号", |id, yuan| {
            format!("{yuan},\"两行,\n备注\",{id}")
        }),
    ];
    for form in forms {
        let marked = format!("\u{feff}{form}");
        let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
            Vec::from_iter(text.encode_utf16().flat_map(bytes))
        };
        for bytes in [
            form.clone().into_bytes(),
            marked.clone().into_bytes(),
            encoding_rs::GB18030.encode(&form).0.into_owned(),
            encoding_rs::GB18030.encode(&marked).0.into_owned(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(&form, u16::to_le_bytes),
            utf16(&form, u16::to_be_bytes),
        ] {
            assert_reads_as_clean(&form, bytes, &Options::default());
        }
    }
}

#[test]
fn a_workbook_reads_as_the_clean_file() {
    let rows = format!(
        "对账单\n\n订单号,金额(元)\n{LONG_ID},#1234.5\n#700123,#19.899999999999999\ntrade_7,#6.0000000000000009\n合计,#1260.4"
    );
    let book = workbook(&[("说明", "12月"), ("明细", &rows)]);
    assert_reads_as_clean("workbook", book, &Options::default());
}

#[test]
fn options_settle_what_the_file_leaves_open() {
    let defaults = Options::default();
    let renamed = CLEAN.replace("订单号,金额", "凭证,流水");
    let error = parse(renamed.clone(), &defaults).unwrap_err();
    assert!(matches!(
        error,
        StatementError::NoColumn {
            column: Column::Id,
            row: 1,
            ..
        }
    ));
    let named = Options {
        id_column: Some("凭证".into()),
        amount_column: Some("流水".into()),
        ..Options::default()
    };
    assert_reads_as_clean("named columns", renamed, &named);

    let two_sheets = workbook(&[("11月", "订单号,金额\n1,1"), ("12月", CLEAN)]);
    assert!(matches!(
        parse(two_sheets.clone(), &defaults),
        Err(StatementError::SeveralSheets(_))
    ));
    assert_reads_as_clean(
        "named sheet",
        two_sheets,
        &Options {
            sheet: Some("12月".into()),
            ..Options::default()
        },
    );

    let error = parse("订单号,订单金额,实付金额\n1,6,5", &defaults).unwrap_err();
    assert!(matches!(
        error,
        StatementError::SeveralColumns {
            column: Column::Amount,
            ..
        }
    ));
    for file in ["订单号,金额(万元)\n1,6", "单位：美元\n订单号,金额\n1,6"] {
        assert!(matches!(
            parse(file, &defaults),
            Err(StatementError::ForeignUnit { row: 1, .. })
        ));
    }
    let in_fen = Options {
        unit: Some(Unit::Fen),
        ..Options::default()
    };
    assert_eq!(
        parse("订单号,金额\n1,600", &in_fen).unwrap().lines[0].fen,
        600
    );
}

#[test]
fn a_damaged_row_is_named_with_its_cause() {
    let file = "对账单\r\n\r\n订单号,金额,备注\r\n1,6,\"两行\r\n备注\"\r\n\r\n1.84467E+19,6\r\n2.0,6\r\n,7\r\n3,\r\n\
        4,1,234.50,\r\n5,六元\r\n6,6,\"没有结束\r\n7,6,\r\n";
    let expected = [
        (6, Cause::IdInScientificNotation),
        (7, Cause::IdReformatted),
        (8, Cause::NoId),
        (9, Cause::NoAmount),
        (10, Cause::TooManyCells),
        (11, Cause::NotAnAmount),
        (12, Cause::UnclosedQuote),
    ];
    assert_eq!(bad_rows(file), expected);
    let grouped = "订单号;金额\n700,123;6\n700\u{a0}124;6";
    assert_eq!(
        bad_rows(grouped),
        [2, 3].map(|row| (row, Cause::IdReformatted))
    );

    let rows = "订单号,金额\n#999999999999999,#6\n#1000000000000001,#6\n#1.84467E+19,#6\n1,#6.005";
    let expected = [
        (3, Cause::IdRounded),
        (4, Cause::IdRounded),
        (5, Cause::FractionOfFen),
    ];
    assert_eq!(bad_rows(workbook(&[("明细", rows)])), expected);
}

#[test]
fn ids_written_out_after_rounding_are_refused_unless_others_are_whole() {
    let lines = |file: &str| parse(file, &Options::default()).unwrap().lines;
    let rounded = "订单号,金额\n18446744073709500000,6\n";
    assert!(refuse_rounded_ids(&lines(rounded)).is_err());
    assert!(refuse_rounded_ids(&lines(&format!("{rounded}{LONG_ID},6"))).is_ok());
}

#[test]
fn refunds_and_failures_are_not_payments() {
    let file = "订单号,金额,状态\n1,6,成功\n2,-6,成功\n3,6,已退款\n4,6,支付失败\n5,0,成功\n合计,99";
    let statement = parse(file, &Options::default()).unwrap();
    let kinds: Vec<_> = statement.lines.iter().map(|line| line.kind).collect();
    assert_eq!(
        kinds,
        [
            Kind::Paid,
            Kind::Refund,
            Kind::Refund,
            Kind::NotPaid,
            Kind::NotPaid
        ]
    );
    assert_eq!(
        statement.warnings,
        [Warning::TotalDiffers {
            row: 7,
            total_fen: 9900,
            rows_fen: 1200
        }]
    );
}

#[test]
fn other_files_are_refused_for_what_they_are() {
    let error = |bytes: &[u8]| parse(bytes, &Options::default()).unwrap_err();
    assert!(matches!(error(b""), StatementError::Empty));
    assert!(matches!(error(b"%PDF-1.7"), StatementError::NotATable));
    assert!(matches!(
        error(b"\xd0\xcf\x11\xe0"),
        StatementError::OldOrLockedWorkbook
    ));
    let book = workbook(&[("明细", CLEAN)]);
    assert!(matches!(
        error(&book[..book.len() / 2]),
        StatementError::BrokenWorkbook(_)
    ));
}
