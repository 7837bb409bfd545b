use super::*;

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
            assert_reads_as_clean(&form, bytes, &StatementLayout::default());
        }
    }
}

#[test]
fn a_workbook_reads_as_the_clean_file() {
    let rows = format!(
        "对账单\n\n订单号,金额(元)\n{LONG_ID},#1234.5\n#700123,#19.899999999999999\ntrade_7,#6.0000000000000009\n合计,#1260.4"
    );
    let book = workbook(&[("说明", "12月"), ("明细", &rows)]);
    assert_reads_as_clean("workbook", book, &StatementLayout::default());
}

#[test]
fn options_settle_what_the_file_leaves_open() {
    let defaults = StatementLayout::default();
    let renamed = CLEAN.replace("订单号,金额", "凭证,流水");
    let error = parse(renamed.clone(), &defaults).unwrap_err();
    assert!(matches!(
        error,
        ReadError::NoColumn {
            column: Column::Id,
            row: 1,
            ..
        }
    ));
    let named = StatementLayout {
        id_column: Some("凭证".into()),
        amount_column: Some("流水".into()),
        ..StatementLayout::default()
    };
    assert_reads_as_clean("named columns", renamed, &named);

    let two_sheets = workbook(&[("11月", "订单号,金额\n1,1"), ("12月", CLEAN)]);
    assert!(matches!(
        parse(two_sheets.clone(), &defaults),
        Err(ReadError::SeveralSheets(_))
    ));
    assert_reads_as_clean(
        "named sheet",
        two_sheets,
        &StatementLayout {
            sheets: vec!["12月".into()],
            ..StatementLayout::default()
        },
    );

    let error = parse("订单号,订单金额,实付金额\n1,6,5", &defaults).unwrap_err();
    assert!(matches!(
        error,
        ReadError::SeveralColumns {
            column: Column::Amount,
            ..
        }
    ));
    for file in ["订单号,金额(万元)\n1,6", "单位：美元\n订单号,金额\n1,6"] {
        assert!(matches!(
            parse(file, &defaults),
            Err(ReadError::ForeignUnit { row: 1, .. })
        ));
    }
    let in_fen = StatementLayout {
        unit: Some(Unit::Fen),
        ..StatementLayout::default()
    };
    assert_eq!(
        parse("订单号,金额\n1,600", &in_fen).unwrap().lines[0].fen,
        600
    );
}

#[test]
fn other_files_are_refused_for_what_they_are() {
    assert!(matches!(error(b""), ReadError::Empty));
    for (file, format) in [
        (&b"%PDF-1.7"[..], "PDF"),
        (b"Rar!\x1a\x07", "RAR"),
        (b"[{\"id\": 1}]", "JSON"),
    ] {
        assert!(
            error(file)
                .to_string()
                .contains(&format!("the {format} format"))
        );
    }
    assert!(matches!(error(b"\xd0\xcf\x11\xe0"), ReadError::Broken(_)));
    assert!(matches!(
        error("<html><body>请先登录</body></html>"),
        ReadError::NotATable
    ));
    let book = workbook(&[("明细", CLEAN)]);
    assert!(matches!(
        error(&book[..book.len() / 2]),
        ReadError::Broken(_)
    ));
}

#[test]
fn a_lower_bound_on_memory_refuses_a_workbook_but_not_text() {
    let reading = Reading {
        max_held_bytes: Some(10),
        ..Reading::default()
    };
    let read = |file: Vec<u8>| read(Input::Bytes(file.into()), &reading).map_err(|it| it.error);
    assert!(matches!(
        read(workbook(&[("明细", CLEAN)])),
        Err(ReadError::TooLarge)
    ));
    assert!(read(CLEAN.into()).is_ok());
}
