//! What a file says of itself.

use super::*;

const HEADER: &str = "时间,订单号,金额,状态\n";

/// Three paid orders of ¥6, ¥30 and ¥68, less the last if it `is_cut`.
fn orders(is_cut: bool) -> String {
    let rows = [(1, 6), (2, 30), (3, 68)]
        .into_iter()
        .take(3 - usize::from(is_cut));
    rows.map(|(id, yuan)| format!("2026-11-21,420000000{id},{yuan}.00,成功\n"))
        .collect()
}

#[track_caller]
fn whole(file: impl Into<Vec<u8>>, layout: &StatementLayout) -> (bool, bool) {
    let file = file.into();
    let statement = parse(file.clone(), layout)
        .unwrap_or_else(|error| panic!("{error}\n{}", String::from_utf8_lossy(&file)));
    (
        statement.warnings.iter().any(Warning::is_difference),
        !statement.proofs.is_empty(),
    )
}

const PROVED: (bool, bool) = (false, true);
const DIFFERS: (bool, bool) = (true, false);
const UNPROVED: (bool, bool) = (false, false);

#[test]
fn a_figure_above_or_below_proves_the_rows_or_misses_one() {
    for figure in [
        "共3笔记录",
        "2026年11月龙骑士对账单 共 3 条",
        "收入：3笔 104.00元\n支出：0笔 0.00元",
        "#交易合计：3笔，商家实收共104.00元，商家优惠共0.00元",
        "总笔数:3,总金额:104.00",
        "总笔数,3",
        "总金额：,¥104.00",
        "合计：104元",
        "合计,,104.00,",
        "合计,3,,",
        "合计,3,104,",
        "合计(3笔),,,",
        "成功笔数：3，失败笔数：0",
        "记录数：3",
        "成功订单：3",
        "充值订单：3",
        "成功：3 失败：0",
        "支付成功 3",
        "成交：104",
        "GMV：104.00",
        "总金额(分)：10400",
        "总金额（分）,,10400,",
        "结算月份,结算方式,充值金额,税率\n2026-11,转账,104,6%",
        "订单数,3",
        "充值金额：104.00元",
        "总交易单数,总交易额,手续费总金额\n`3,`104.00,`0.62400",
        "日期,笔数,金额\n2026-11-21,3,104.00",
        "Total records: 3",
        "Total: 104.00",
        "3 rows",
        "Showing 1 to 3 of 3 entries",
        "显示第 1 至 3 条，共 3 条",
        "共三笔",
        "共３项",
        "截至本月底共3个订单",
        "合计（大写）,壹佰零肆圆整",
        "1-3 of 3",
        "合计：0.0104万元",
        "微信：2笔，支付宝：1笔",
        "微信合计：36元，支付宝合计：68元",
        "日期,笔数,金额\n2026-11-20,1,6.00\n2026-11-21,2,98.00",
    ] {
        for (is_cut, expected) in [(false, PROVED), (true, DIFFERS)] {
            let rows = orders(is_cut);
            for file in [
                format!("{figure}\n{HEADER}{rows}"),
                format!("{HEADER}{rows}{figure}\n"),
            ] {
                assert_eq!(whole(file.clone(), &Default::default()), expected, "{file}");
            }
        }
    }
}

#[test]
fn a_figure_with_an_unknown_label_is_checked_too() {
    for figure in [
        "本期应收 104.00 元",
        "本期应收：104.00",
        "人民币壹佰零肆元整",
        "Net sales RMB 104",
        "数量：3",
        "本期应收 104 元，即壹佰零肆元整",
    ] {
        let above = |is_cut| {
            whole(
                format!("{figure}\n{HEADER}{}", orders(is_cut)),
                &Default::default(),
            )
        };
        assert_eq!((above(false), above(true)), (PROVED, DIFFERS), "{figure}");
        let below = |is_cut| format!("{HEADER}{}{figure}\n", orders(is_cut));
        assert_eq!(whole(below(false), &Default::default()), PROVED, "{figure}");
        assert_eq!(bad_rows(below(true))[0].0, 4, "{figure}");
    }
}

#[test]
fn other_numbers_prove_nothing_and_pages_must_all_be_there() {
    for (text, expected) in [
        ("2026年11月对账单", UNPROVED),
        ("导出时间：2026-12-01 10:00:00", UNPROVED),
        ("最多导出10000条", UNPROVED),
        ("第1页/共1页", UNPROVED),
        ("仅显示前3条", DIFFERS),
        ("第1页/共2页", DIFFERS),
        ("第 2 页，共 2 页", DIFFERS),
        ("页码：1/3", DIFFERS),
        ("1/3页", DIFFERS),
        ("Page 1 of 2", DIFFERS),
        ("退款合计：1笔，30.00元", DIFFERS),
        ("共2笔", DIFFERS),
        ("第一页 共两页", DIFFERS),
        ("对账单（1/2）", DIFFERS),
        ("合计：1.04万元", DIFFERS),
        ("合计：0.01万元", UNPROVED),
        ("注：其中1笔已退款", DIFFERS),
        ("注：有2笔未支付", DIFFERS),
        ("注：本期应收 52.00 元", UNPROVED),
        ("注：本期应收 752.00 元", DIFFERS),
        ("账期：11/1-11/30", UNPROVED),
        ("账期：2026.11", UNPROVED),
        ("注：充值订单 202611", UNPROVED),
        ("注：支付 4399", UNPROVED),
        ("注：结算月份：202611", UNPROVED),
        ("注：模板 v1.20", UNPROVED),
        ("地址：中山路100号3单元", UNPROVED),
        ("第1部分，共2部分", DIFFERS),
        ("账期：2026.11.01至2026.11.30", UNPROVED),
        ("日期：二〇二六年十二月一日 10时30分", UNPROVED),
        ("客服电话：400-123-4567 转 12", UNPROVED),
        ("开户账号：6222 0212 3456 7890", UNPROVED),
        ("注：1元=10元宝，请在3个工作日内确认每一笔", UNPROVED),
    ] {
        let rows = orders(false);
        for file in [
            format!("{text}\n{HEADER}{rows}"),
            format!("{HEADER}{rows}{text}\n"),
        ] {
            assert_eq!(whole(file.clone(), &Default::default()), expected, "{file}");
        }
    }
    let two_pages = format!(
        "{HEADER}{}第1页/共2页\n{HEADER}2026-11-22,4200000004,6.00,成功\n第2页/共2页",
        orders(false)
    );
    assert_eq!(whole(two_pages, &Default::default()), UNPROVED);
}

#[test]
fn a_subtotal_is_of_its_own_rows_even_if_the_next_are_alike() {
    let file = "订单号,金额\n11,6\n12,30\n小计,36\n13,6\n14,30\n小计,36\n";
    assert_eq!(whole(file, &Default::default()), UNPROVED);
    assert_eq!(whole(format!("{file}合计,72"), &Default::default()), PROVED);
    for row in ["12,30\n", "14,30\n"] {
        assert_eq!(whole(file.replace(row, ""), &Default::default()), DIFFERS);
    }
}

#[test]
fn the_bill_is_checked_like_a_total() {
    for (total_fen, count, expected) in [
        (Some(10_400), None, PROVED),
        (None, Some(3), PROVED),
        (Some(10_400), Some(4), DIFFERS),
        (Some(0), None, DIFFERS),
    ] {
        let reading = Reading {
            bill: Bill { total_fen, count },
            ..Reading::default()
        };
        let file = format!("{HEADER}{}", orders(false)).into_bytes();
        let statement = read(Input::Bytes(file.into()), &reading).unwrap();
        assert_eq!(
            (!statement.warnings.is_empty(), !statement.proofs.is_empty()),
            expected
        );
    }
}

#[test]
fn unpaid_rows_never_stand_in_for_a_missing_one() {
    let file = format!(
        "{HEADER}{}2026-11-21,4200000009,68.00,未支付\n",
        orders(true)
    );
    for (total_fen, count) in [(Some(10_400), None), (None, Some(3))] {
        let reading = Reading {
            bill: Bill { total_fen, count },
            ..Reading::default()
        };
        let statement = read(Input::Bytes(file.clone().into_bytes().into()), &reading).unwrap();
        assert!(statement.warnings[0].is_difference());
    }
    for (figure, expected) in [
        ("合计,,104", UNPROVED),
        ("共3笔", UNPROVED),
        ("合计,,36", PROVED),
        ("共3条记录", PROVED),
        ("本期应收 104 元", UNPROVED),
        ("成功3笔", DIFFERS),
        ("共3笔成功订单", DIFFERS),
        ("结算金额：104.00", DIFFERS),
    ] {
        assert_eq!(
            whole(format!("{file}{figure}\n"), &Default::default()),
            expected,
            "{figure}"
        );
    }
}

#[test]
fn a_title_about_something_else_can_be_ignored() {
    let file = format!("活动奖池 5000 元\n{HEADER}{}", orders(false));
    assert_eq!(whole(file.clone(), &Default::default()), DIFFERS);
    let layout = StatementLayout {
        ignore_notes: vec!["活动".into()],
        ..Default::default()
    };
    assert_eq!(whole(file, &layout), UNPROVED);
}

#[test]
fn a_gap_in_the_numbers_of_the_rows_is_a_missing_row() {
    for (numbers, missing) in [
        (&[1, 2, 3][..], None),
        (&[0, 1, 2], None),
        (&[3, 1, 2], None),
        (&[1, 2, 2, 3, 1, 2], None),
        (&[70_017, 70_093, 70_400], None),
        (&[1, 2, 4], Some(3)),
        (&[4, 3, 1], Some(2)),
        (&[21, 22, 23], Some(20)),
        (&[1, 2, 3, 1, 3], Some(2)),
        (&[501, 502, 504], Some(503)),
    ] {
        let rows = (numbers.iter().zip(0..)).map(|(number, id)| format!("{number},A100{id},6\n"));
        let file = format!("序号,订单号,金额\n{}", String::from_iter(rows));
        let found = match parse(file, &Default::default()).unwrap().warnings[..] {
            [Warning::NumberMissing { number, .. }] => Some(number),
            _ => None,
        };
        assert_eq!(found, missing, "{numbers:?}");
    }
}

#[test]
fn several_sheets_are_one_list_and_a_summary_sheet_is_checked() {
    let all = StatementLayout {
        sheets: vec!["*".into()],
        ..Default::default()
    };
    let first = format!("{HEADER}{}", orders(true));
    let last = "2026-11-22,4200000003,68.00,成功\n";
    for (second, summary, expected) in [
        (format!("{HEADER}{last}合计,,104"), "", PROVED),
        (format!("{last}合计,,104"), "", PROVED),
        (format!("{HEADER}{last}合计,,68"), "", UNPROVED),
        (format!("{HEADER}{last}"), "总笔数,3\n总金额,104", PROVED),
        (
            format!("{HEADER}{last}"),
            "门店,笔数,金额\n合计,4,752",
            DIFFERS,
        ),
    ] {
        let book = workbook(&[("一", &first), ("二", &second), ("汇总", summary)]);
        assert_eq!(whole(book.clone(), &all), expected, "{second}{summary}");
        assert_eq!(parse(book, &all).unwrap().lines.len(), 3);
    }
}

fn sheets(names: &[&str]) -> StatementLayout {
    StatementLayout {
        sheets: names.iter().map(|name| name.to_string()).collect(),
        ..Default::default()
    }
}

#[test]
fn a_list_with_no_rows_accounts_for_itself_too() {
    let first = format!("共3笔\n{HEADER}{}", orders(false));
    for (empty, expected) in [
        (format!("共0笔\n{HEADER}"), PROVED),
        (format!("{HEADER}共0笔"), PROVED),
        (format!("共1笔\n{HEADER}"), DIFFERS),
        (format!("{HEADER}合计,,648"), DIFFERS),
        (HEADER.into(), UNPROVED),
        (String::new(), PROVED),
    ] {
        let book = workbook(&[("一", &first), ("二", &first), ("三", &empty)]);
        assert_eq!(whole(book, &sheets(&["*"])), expected, "{empty}");
    }
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in [("1.csv", &*first), ("2.csv", &first), ("3.csv", "")] {
        zip.start_file(name, SimpleFileOptions::default()).unwrap();
        zip.write_all(text.as_bytes()).unwrap();
    }
    assert_eq!(
        whole(zip.finish().unwrap().into_inner(), &sheets(&["*"])),
        UNPROVED
    );
}

#[test]
fn a_summary_is_checked_whenever_all_that_it_sums_up_is_chosen() {
    let list = format!("{HEADER}{}", orders(false));
    let book = workbook(&[("汇总", "总笔数,7"), ("一", &list), ("二", &list)]);
    assert_eq!(whole(book.clone(), &sheets(&["一", "二"])), DIFFERS);
    assert_eq!(whole(book, &sheets(&["一"])), UNPROVED);
    let book = workbook(&[("汇总", &list), ("一", &list)]);
    assert_eq!(parse(book, &sheets(&["一"])).unwrap().lines.len(), 3);
}

#[test]
fn a_sheet_that_is_named_for_unpaid_or_test_orders_stops_the_reading() {
    let book = |name| {
        workbook(&[
            ("已支付", "订单号,金额\n11,6"),
            (name, "订单号,金额\n12,648"),
        ])
    };
    for name in [
        "未支付",
        "测试订单",
        "交易关闭",
        "failed",
        "Unpaid orders",
        "11月失败订单",
        "test",
    ] {
        let mut layout = sheets(&["*"]);
        let error = parse(book(name), &layout).unwrap_err();
        assert!(
            matches!(&error, ReadError::DisownedSheet { others, .. } if others == &["已支付"]),
            "{name}: {error}"
        );
        layout.ignore_notes.push(name.into());
        assert_eq!(parse(book(name), &layout).unwrap().lines.len(), 2);
    }
    for name in ["11月21日", "NO", "明细(不含测试订单)"] {
        assert!(parse(book(name), &sheets(&["*"])).is_ok(), "{name}");
    }
    for (name, rows) in [
        ("test", "订单号,金额\n11,6"),
        ("未支付", "订单号,金额,状态\n11,6,未支付"),
    ] {
        assert!(
            parse(workbook(&[(name, rows)]), &sheets(&[])).is_ok(),
            "{name}"
        );
    }
}

#[test]
fn an_export_that_stopped_early_stops_the_reading() {
    let top = format!("{HEADER}{}", orders(false));
    for (end, cause) in [
        ("2026-11-22,4200000008,648", Cause::CutShort),
        ("2026-11-22,4200000008,648.00,\"成功", Cause::UnclosedQuote),
        (
            "<br />\n<b>Warning</b>: mysqli_query(): MySQL server has gone away",
            Cause::NotUnderstood,
        ),
        (
            "Fatal error: Allowed memory size exhausted",
            Cause::ExportFailed,
        ),
        ("系统繁忙，请稍后再试", Cause::ExportFailed),
        ("其余见附件", Cause::NotUnderstood),
        ("……", Cause::NotUnderstood),
        ("...", Cause::NotUnderstood),
        ("2026-1", Cause::NotUnderstood),
        ("总交易单数,总交易额\n", Cause::CutShort),
    ] {
        let causes = Vec::from_iter(bad_rows(format!("{top}{end}")).into_iter().map(|bad| bad.1));
        assert_eq!(causes, [cause], "{end}");
    }
    assert_eq!(
        bad_rows("订单号,金额\n1,6.00\n2,30.00\n8,64"),
        [(4, Cause::CutShort)]
    );
    assert_eq!(
        bad_rows(format!("#----明细列表----\n{top}")),
        [(1, Cause::ListNotEnded)]
    );
    let page = "<table><tr><td>订单号<td>金额<tr><td>1<td>6</tr>";
    assert!(matches!(error(page), ReadError::Unclosed { row: 2 }));
    assert_eq!(
        bad_rows(format!("{page}</table><b>Fatal error</b>")),
        [(3, Cause::ExportFailed)]
    );

    let noted = StatementLayout {
        ignore_notes: vec!["其余".into()],
        ..Default::default()
    };
    for end in [
        "其余见附件",
        "制表人：张三",
        "注：以上数据仅供参考",
        "----------",
        "END",
    ] {
        assert_eq!(whole(format!("{top}{end}"), &noted), UNPROVED, "{end}");
    }
}
