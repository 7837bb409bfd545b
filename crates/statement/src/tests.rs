use proptest::prelude::*;
use topup_ledger::{PaymentStatus, Receipt};
use topup_statement_reader::{Input, Reading};

use crate::comparison::Comparison;
use crate::{Options, Report, StatementError, Warning};

fn receipt(id: &str, amount_fen: i64, refunded_fen: i64) -> Receipt {
    Receipt {
        id: 1,
        platform_order_id: id.into(),
        reused_id: None,
        amount_fen,
        refunded_fen,
        status: match refunded_fen == amount_fen {
            true => PaymentStatus::Reversed,
            false => PaymentStatus::Fulfilled,
        },
        doubts: Default::default(),
        created_at: 0,
    }
}

fn compare(file: &str, ledger: &[Receipt]) -> Result<Report, StatementError> {
    let input = Input::Bytes(file.as_bytes().to_vec().into());
    let statement = topup_statement_reader::read(input, &Reading::default())?;
    let mut comparison = Comparison::new("dragon", "mi", &Options::default(), statement);
    comparison.tell_apart(ledger);
    ledger
        .iter()
        .for_each(|receipt| comparison.meet(receipt, Default::default()));
    Ok(comparison.finish()?)
}

/// Ways to show that order 1, of ¥30, was refunded, each with the fen that it says went back.
const REFUNDS: [(&str, i64); 20] = [
    ("订单号,金额,状态\n1,30,已退款", 3000),
    ("订单号,金额,状态\n1,30,成功\n1,30,退款成功", 3000),
    ("订单号,金额,状态\n1,30,已退款(￥10.00)", 1000),
    ("订单号,金额,状态\n1,30,部分退款\n1,-10,成功", 1000),
    ("订单号,金额,订单状态,支付状态\n1,30,已关闭,REFUNDED", 3000),
    ("订单号,金额,状态,发货状态\n1,30,成功,已撤销", 3000),
    ("订单号,金额,交易类型\n1,30,充值\n1,10,退款", 1000),
    ("订单号,金额,类型\n1,30,月卡\n1,4,Refund\n1,6,Refund", 1000),
    ("订单号,金额,收/支\n1,30,收入\n1,30,支出", 3000),
    ("订单号,金额\n1,30\n1,-10", 1000),
    ("订单号,金额\n1,(30.00)", 3000),
    ("订单号,金额,退款金额\n1,30,10", 1000),
    ("订单号,金额,已退金额(分)\n1,30,1000", 1000),
    ("订单号,金额,退款金额\n1,30,0\n1,0,10", 1000),
    ("订单号,金额,退款金额\n1,30,10\n1,-4,\n1,-6,", 1000),
    (
        "订单号,金额,交易状态,成功退款（元）\n1,30,交易关闭,30",
        3000,
    ),
    ("订单号,金额,备注\n1,30,已退款给玩家", 3000),
    ("订单号,金额,是否退款\n1,30,是", 3000),
    ("订单号,金额,退款时间\n1,30,2026-11-22 10:00", 3000),
    ("订单号,金额\n1,30\n退款明细\n订单号,金额\n1,10", 1000),
];

#[test]
fn a_refund_agrees_only_with_a_ledger_that_has_as_much() {
    for (file, fen) in REFUNDS {
        let report = compare(file, &[receipt("1", 3000, 0)]).unwrap();
        let refunds = Vec::from_iter(report.refunds.iter().map(|refund| refund.amount_fen));
        assert_eq!(refunds, [Some(fen)], "{file}");
        assert_eq!(
            (report.duplicates.len(), report.amount_differs.len()),
            (0, 0),
            "{file}"
        );
        let is_clean = |refunded| {
            compare(file, &[receipt("1", 3000, refunded)])
                .unwrap()
                .is_clean()
        };
        for refunded in [500, 1000, 2000, 3000] {
            assert_eq!(is_clean(refunded), fen == refunded, "{refunded}: {file}");
        }
    }
}

#[test]
fn a_refund_with_no_figure_is_a_difference_until_one_is_recorded() {
    for (file, may_be_whole) in [
        ("订单号,金额\n1,30\n1,0", true),
        ("订单号,金额,状态\n1,30,SUCCESS\n1,0.00,REFUND", true),
        ("订单号,金额,状态\n1,30,部分退款", false),
    ] {
        let report = |refunded| compare(file, &[receipt("1", 3000, refunded)]).unwrap();
        assert_eq!(report(0).refunds[0].amount_fen, None, "{file}");
        assert_eq!(report(3000).is_clean(), may_be_whole, "{file}");
        assert!(report(1000).is_clean(), "{file}");
        assert!(
            compare(file, &[]).unwrap().missing_here[0].disputed,
            "{file}"
        );
    }
}

#[test]
fn paid_in_the_file_but_not_counted_on_here_is_a_difference() {
    for status in [PaymentStatus::Rejected, PaymentStatus::Reversed] {
        let ledger = [Receipt {
            status,
            ..receipt("1", 3000, 0)
        }];
        let report = compare("订单号,金额\n1,30", &ledger).unwrap();
        assert!(!report.is_clean());
        assert_eq!(
            (report.matched, report.reversed_here[0].reversed_fen),
            (0, 3000)
        );
        assert!(
            compare("订单号,金额,状态\n1,30,失败", &ledger)
                .unwrap()
                .is_clean()
        );
    }
}

#[test]
fn two_payments_with_one_id_each_need_their_row() {
    let ledger = |refunded| {
        let later = Receipt {
            reused_id: Some("1".into()),
            ..receipt("1~0a1b2c3d", 64_800, refunded)
        };
        [receipt("1", 100, 0), later]
    };
    for (rows, refunded, agrees) in [
        ("1,1\n1,648", 0, true),
        ("1,648\n1,1", 0, true),
        ("1,1", 0, false),
        ("1,648", 0, false),
        ("1,1\n1,648\n1,648", 0, false),
        ("1,1\n1,648\n1,-648", 0, false),
        ("1,1\n1,648\n1,-648", 64_800, true),
    ] {
        let report = compare(&format!("订单号,金额\n{rows}"), &ledger(refunded)).unwrap();
        assert_eq!(report.is_clean(), agrees, "{rows}");
    }
}

#[test]
fn a_refund_under_an_unknown_id_is_not_accounted_for() {
    let ledger = [receipt("1", 3000, 0)];
    let report = compare("订单号,金额\n1,30\nR1,-30", &ledger).unwrap();
    assert_eq!(report.unmatched_refunds[0].platform_order_id, "R1");
    assert!(!report.is_clean());
    // An order that was paid and refunded without our hearing of it leaves nothing owed.
    let report = compare("订单号,金额,状态\n1,30,成功\n2,6,已退款", &ledger).unwrap();
    assert_eq!((report.is_clean(), report.not_paid), (true, 1));
}

#[test]
fn a_total_that_its_rows_do_not_reach_never_agrees() {
    let agrees = |file| compare(file, &[receipt("1", 3000, 0)]).unwrap().is_clean();
    assert!(agrees("订单号,金额\n1,30\n合计,30"));
    assert!(!agrees("订单号,金额\n1,30\n合计,678"));
    assert!(!agrees("订单号,金额\n合计,678\n1,30"));
}

/// A header, a paid row with places for an id, an amount and a name, and a footer.
const LAYOUTS: [(&str, &str, &str); 6] = [
    ("订单号,金额", "{id},{yuan}", ""),
    (
        "角色,订单号,金额,状态",
        "{name},{id},{yuan},成功",
        "制表人：张三",
    ),
    ("金额(元)\t备注\t订单号", "{yuan}\t{name}\t{id}", "合计"),
    (
        "账单明细\n交易类型,交易对方,收/支,金额(元),当前状态,交易单号,备注",
        "商户消费,{name},收入,¥{yuan},已收钱,{id}\t,",
        "",
    ),
    (
        "商品名称,微信订单号,交易状态,货币种类,订单金额,退款金额",
        "`{name},`{id},`SUCCESS,`CNY,`{yuan},`0.00",
        "#导出时间：[2026年11月22日 05:00:00]",
    ),
    (
        "<table><tr><th>角色<th>订单号<th>金额</tr>",
        "<tr><td>{name}</td><td>{id}</td><td>{yuan}</td></tr>",
        "</table>",
    ),
];

/// Names as players choose them, written out with no quoting or escaping.
fn names() -> impl Strategy<Value = String> {
    let part = prop::sample::select(
        &[
            "龙",
            "a",
            "7",
            " ",
            ",",
            ",",
            "\t",
            "\"",
            "'",
            "#",
            "合计",
            "Total",
            "订单号",
            "退款明细",
            "<",
            "<!--",
            "<td>",
            "<a b=\"",
            "&",
        ][..],
    );
    prop::collection::vec(part, 0..4).prop_map(|parts| parts.concat())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 500, failure_persistence: None, ..Default::default() })]

    #[test]
    fn changing_or_adding_one_paid_row_never_leaves_a_file_agreeing(
        (header, template, footer) in prop::sample::select(&LAYOUTS[..]),
        amounts in prop::collection::vec(1..100_000_i64, 1..6),
        place in any::<prop::sample::Index>(),
        change in 0..8,
        other_fen in 1..100_000_i64,
        name in names(),
    ) {
        let id = |number: usize| format!("42000000002026112100{:02}", number + 1);
        let yuan = |fen: i64| format!("{}.{:02}", fen / 100, fen % 100);
        let row = |id: &str, yuan: &str, name: &str| {
            template.replace("{id}", id).replace("{yuan}", yuan).replace("{name}", name)
        };
        let numbered = || amounts.iter().copied().enumerate();
        let ledger = Vec::from_iter(numbered().map(|(number, fen)| receipt(&id(number), fen, 0)));
        let mut rows = Vec::from_iter(numbered().map(|(number, fen)| row(&id(number), &yuan(fen), "龙")));
        let agrees = |rows: &[String]| {
            let file = format!("{header}\n{}\n{footer}", rows.join("\n"));
            compare(&file, &ledger).is_ok_and(|report| report.is_clean())
        };
        prop_assert!(agrees(&rows));

        let (at, gap) = (place.index(rows.len()), place.index(rows.len() + 1));
        let (fen, unknown) = (amounts[at], id(50));
        match change {
            0 => rows[at] = row(&id(at), &yuan(fen + other_fen), &name),
            1 => rows[at] = row(&id(at), &format!("-{}", yuan(fen)), &name),
            2 => rows[at] = row(&id(at), "0", &name),
            3 => rows[at] = row(&unknown, &yuan(fen), &name),
            4 => rows.insert(gap, row(&id(at), &yuan(fen), &name)),
            5 => rows.insert(gap, row(&unknown, &format!("${}", yuan(other_fen)), &name)),
            _ => rows.insert(gap, row(&unknown, &yuan(other_fen), &name)),
        }
        prop_assert!(!agrees(&rows), "{rows:#?}");
    }
}

/// A number below 10,000 in capital numerals.
fn in_words(number: usize) -> String {
    let numerals = Vec::from_iter("零壹贰叁肆伍陆柒捌玖".chars());
    let places = [(1000, "仟"), (100, "佰"), (10, "拾"), (1, "")];
    let words = places.map(|(worth, name)| match number / worth % 10 {
        0 => "零".to_owned(),
        digit => format!("{}{name}", numerals[digit]),
    });
    words.concat().trim_matches('零').replace("零零", "零")
}

/// Ways in which a file states its count or its sum, of all its rows or of the paid ones.
const FIGURES: [&str; 19] = [
    "共{rows}笔记录",
    "收入：{paid_rows}笔 {paid}元",
    "成功笔数：{paid_rows}",
    "成功金额：{paid}",
    "合计,{all},",
    "合计：{all}元",
    "总交易单数,总交易额\n`{rows},`{all}",
    "#交易合计：{rows}笔，实收共{paid}元",
    "Total records: {rows}",
    "Total amount: {all}",
    "合计,{paid},",
    "共{paid_rows}笔",
    "共{rows_in_words}条",
    "成功{paid_rows_in_words}笔",
    "本期应收 {paid} 元",
    "An unheard-of label: {paid}",
    "人民币{paid_in_words}元整",
    "实收{paid_in_myriads}万元",
    "实收{paid_full_width}元",
];

proptest! {
    #![proptest_config(ProptestConfig { cases: 500, failure_persistence: None, ..Default::default() })]

    /// The row that is cut is one whose callback was lost, so only the file's own figure can miss it.
    #[test]
    fn a_file_that_states_its_count_or_sum_never_agrees_without_a_paid_row(
        figure in prop::sample::select(&FIGURES[..]),
        is_above: bool,
        is_page: bool,
        // Few prices, as in a real shop, so that sums often coincide.
        orders in prop::collection::vec((prop::sample::select(&[6_i64, 30, 36, 648][..]), prop::bool::weighted(0.7)), 0..8),
        lost_yuan in prop::sample::select(&[6_i64, 30, 36, 648][..]),
        place in any::<prop::sample::Index>(),
    ) {
        let (mut orders, lost) = (orders.clone(), place.index(orders.len() + 1));
        orders.insert(lost, (lost_yuan, true));
        let id = |number: usize| format!("42000000002026112100{number:02}");
        let paid = || orders.iter().enumerate().filter(|(_, (_, is_paid))| *is_paid);
        let paid_yuan = paid().map(|(_, order)| order.0).sum::<i64>();
        let full_width = |digit: char| char::from_u32(u32::from(digit) + 0xfee0).unwrap();
        let says_which = ["记录", "条", "records", "收入", "成功", "实收"].iter().any(|word| figure.contains(word));
        let figure = figure
            .replace("{rows_in_words}", &in_words(orders.len()))
            .replace("{paid_rows_in_words}", &in_words(paid().count()))
            .replace("{paid_in_words}", &in_words(paid_yuan as usize))
            .replace("{paid_in_myriads}", &format!("0.{paid_yuan:04}"))
            .replace("{paid_full_width}", &String::from_iter(paid_yuan.to_string().chars().map(full_width)))
            .replace("{rows}", &orders.len().to_string())
            .replace("{paid_rows}", &paid().count().to_string())
            .replace("{all}", &format!("{}.00", orders.iter().map(|order| order.0).sum::<i64>()))
            .replace("{paid}", &format!("{paid_yuan}.00"));
        let report = |cut: Option<usize>| {
            let mut lines = vec!["订单号,金额,状态".to_owned()];
            let kept = orders.iter().enumerate().filter(|(number, _)| Some(*number) != cut);
            lines.extend(kept.map(|(number, (yuan, is_paid))| {
                format!("{},{yuan}.00,{}", id(number), if *is_paid { "成功" } else { "未支付" })
            }));
            lines.insert(if is_above { 0 } else { lines.len() }, figure.clone());
            let file = match (lines.join("\n"), is_page) {
                (text, true) => format!("<table><tr><td>{}</table>", text.replace(',', "<td>").replace('\n', "<tr><td>")),
                (text, false) => text,
            };
            let known = paid().filter(|(number, _)| Some(*number) != cut);
            compare(&file, &Vec::from_iter(known.map(|(number, order)| receipt(&id(number), order.0 * 100, 0))))
        };
        let whole = report(None).unwrap();
        let has_unpaid = paid().count() < orders.len();
        prop_assert!(whole.is_clean() && (whole.proved_whole || (has_unpaid && !says_which)), "{figure}\n{whole}");
        if let Ok(cut) = report(Some(lost)) {
            // If the unpaid rows make up for the lost one exactly, this is also a sound file with a figure of all its rows.
            let is_ambiguous = cut.warnings.iter().any(|it| matches!(it, Warning::FigureAmbiguous { .. }));
            prop_assert!(!cut.proved_whole && (!cut.is_clean() || (is_ambiguous && has_unpaid && !says_which)), "{figure}\n{cut}");
        }
    }
}

#[test]
fn differences_past_the_bound_are_counted_and_summed() {
    let file = Input::Bytes("订单号,金额\n1,6\n2,30\n3,68\n".as_bytes().to_vec().into());
    let statement = topup_statement_reader::read(file, &Reading::default()).unwrap();
    let options = Options {
        bounds: Some(crate::Bounds {
            orders: 9,
            held_bytes: 0,
            differences: 1,
        }),
        ..Options::default()
    };
    let report = Comparison::new("dragon", "mi", &options, statement)
        .finish()
        .unwrap();
    let unlisted = report
        .unlisted
        .of(topup_ledger::DifferenceKind::MissingHere);
    assert_eq!((report.missing_here.len(), unlisted), (1, (2, 9800)));
}

#[test]
fn a_stored_warning_keeps_its_json() {
    let json = r#"{"kind":"rows_ignored","sheet":null,"first_row":5,"count":1}"#;
    let warning: Warning = serde_json::from_str(json).unwrap();
    assert_eq!(serde_json::to_string(&warning).unwrap(), json);
}
