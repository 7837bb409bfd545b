use super::*;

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
    let lines = |file: &str| parse(file, &StatementLayout::default()).unwrap().lines;
    let rounded = "订单号,金额\n18446744073709500000,6\n";
    assert!(refuse_rounded_ids(&lines(rounded)).is_err());
    assert!(refuse_rounded_ids(&lines(&format!("{rounded}{LONG_ID},6"))).is_ok());
}

#[test]
fn refunds_and_failures_are_not_payments() {
    let file = "订单号,金额,状态\n1,6,成功\n2,-6,成功\n3,6,已退款\n4,6,支付失败\n5,0,成功\n合计,99";
    let statement = parse(file, &StatementLayout::default()).unwrap();
    let kinds: Vec<_> = statement.lines.iter().map(|line| line.kind).collect();
    assert_eq!(
        kinds,
        [
            Kind::Paid,
            Kind::Refund,
            Kind::Refunded,
            Kind::NotPaid,
            Kind::Zero
        ]
    );
    assert_eq!(
        statement.warnings,
        [Warning::TotalDiffers {
            at: "7".parse().ok(),
            total_fen: 9900,
            rows_fen: 1200
        }]
    );
}

#[test]
fn a_row_that_may_be_an_order_is_never_a_note() {
    let top = "日期,角色,订单号,金额\n11-21,龙,4200000001,6.00\n";
    for (row, cause) in [
        ("11-21,龙,虎,4200000008,648.00", Cause::TooManyCells),
        ("11-21,龙,虎,合计,4200000008,648", Cause::TooManyCells),
        ("11-21,龙,,$648", Cause::Misplaced),
        ("11-21,龙,,\"648,00\"", Cause::Misplaced),
        ("4200000008,648", Cause::Misplaced),
        ("11-21;龙;4200000008;648", Cause::Misplaced),
        ("补单,¥648", Cause::Misplaced),
        ("101,648", Cause::Misplaced),
        ("11月补单,648", Cause::Misplaced),
        ("另有补单一笔,648", Cause::Misplaced),
        ("补单：玩家张三充值648元", Cause::Misplaced),
        ("ORD-778 ¥648.00 成功", Cause::Misplaced),
        ("单位：美元", Cause::OtherUnit),
        ("11-21,龙,,648", Cause::NoId),
        ("日期,角色,订单号,退款金额", Cause::OtherHeader),
        ("订单号,金额", Cause::OtherHeader),
    ] {
        assert_eq!(bad_rows(format!("{top}{row}")), [(3, cause)], "{row}");
    }
    let sorted = "4200000008,648\n订单号,金额\n4200000001,6";
    assert_eq!(bad_rows(sorted), [(1, Cause::AboveHeader)]);
    let paid_above = "补单,648,成功\n订单号,金额,状态\n4200000001,6,成功";
    assert_eq!(bad_rows(paid_above), [(1, Cause::AboveHeader)]);
    let sum_by_chance = format!("{top}11-21,龙,4200000002,6.00\n11-21,龙,,12.00");
    assert_eq!(bad_rows(sum_by_chance), [(4, Cause::NoId)]);
}

#[test]
fn a_row_can_be_skipped_by_its_number() {
    let reading = Reading {
        skip_rows: vec!["3".parse().unwrap()],
        ..Reading::default()
    };
    let file = "订单号,金额\n1,6\n,0.04\n".as_bytes().to_vec();
    let statement = read(Input::Bytes(file.into()), &reading).unwrap();
    assert_eq!(
        statement.warnings,
        [Warning::RowsSkipped {
            first: "3".parse().unwrap(),
            count: 1,
            amount_fen: 4
        }]
    );
}

#[test]
fn another_currency_or_unit_stops_the_reading() {
    let file = "订单号,金额,货币种类\n1,6,CNY\n2,6,人民币(RMB)\n3,6,USD\n4,6,$\n5,6,\n6,6,港币";
    assert_eq!(
        bad_rows(file),
        [4, 5, 7].map(|row| (row, Cause::ForeignCurrency))
    );
    assert_eq!(
        bad_rows("订单号,金额,单位\n1,6,元\n2,600,分"),
        [(3, Cause::OtherUnit)]
    );
    for title in ["币种,USD", "币种：CAD", "币种：越南盾", "美元账单"] {
        let error = error(format!("{title}\n订单号,金额\n1,6"));
        assert!(
            matches!(error, ReadError::ForeignUnit { row: 1, .. }),
            "{title}"
        );
    }
    for (unit_is_configured, is_read) in [(true, false), (false, true)] {
        let mut reading = Reading {
            unit_is_configured,
            ..Reading::default()
        };
        reading.layout.unit = Some(Unit::Fen);
        let file = Input::Bytes("订单号,金额(元)\n1,648".as_bytes().to_vec().into());
        assert_eq!(read(file, &reading).is_ok(), is_read);
    }
}

#[test]
fn where_the_key_is_our_order_id_that_column_is_read() {
    for (header, ours, theirs) in [
        ("平台订单号,商户订单号", "商户订单号", "平台订单号"),
        ("订单号,CP订单号", "CP订单号", "订单号"),
        ("平台订单号,订单号", "订单号", "平台订单号"),
        ("trade_no,out_trade_no", "out_trade_no", "trade_no"),
    ] {
        let file = format!("{header},金额\n1,2,6");
        for (key_is_our_order_id, column) in [(true, ours), (false, theirs)] {
            let reading = Reading {
                key_is_our_order_id,
                ..Reading::default()
            };
            let statement = read(Input::Bytes(file.as_bytes().to_vec().into()), &reading).unwrap();
            assert_eq!(statement.layout.id_column, column);
        }
    }
}

#[test]
fn footers_are_read_for_what_they_are() {
    let top = "角色,商品,订单号,金额,状态\n龙,宝石,4200000001,6.00,成功\n合计,,,6.00\n";
    for (footer, fits) in [
        ("已收入:1笔,6.00元", true),
        ("应结算金额：,2.85", true),
        ("渠道费,,,0.30", true),
        ("页码,1", true),
        ("退款合计,,,0.00", true),
        ("退款合计,,,-6.00", false),
        ("本年累计,,,900.00", true),
        ("合计：654元", false),
        ("补单合计,,,648", false),
        ("结算补单,,,648", false),
    ] {
        let warnings = parse(format!("{top}{footer}"), &StatementLayout::default())
            .unwrap()
            .warnings;
        let misfit = matches!(warnings[..], [Warning::TotalDiffers { .. }, ..]);
        assert_eq!(misfit, !fits, "{footer}");
    }
    assert_eq!(
        bad_rows(format!("{top}合计,宝石,,648,成功")),
        [(4, Cause::NoId)]
    );
}

#[test]
fn another_sheet_with_orders_is_never_left_out() {
    for other in [
        "4200000008,648",
        "退款单号,原单号,退款金额\nR1,4200000001,6",
        "凭证,价格,结果\nios_77001,648,成功",
    ] {
        let book = workbook(&[("一", "订单号,金额\n4200000001,6"), ("二", other)]);
        let error = error(book);
        assert!(matches!(error, ReadError::SeveralSheets(_)), "{other}");
    }
}
