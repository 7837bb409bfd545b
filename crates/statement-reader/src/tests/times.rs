//! When each order was paid.

use super::*;

#[test]
fn a_zone_is_taken_from_wherever_the_file_names_it() {
    const EIGHT_PM_UTC: u32 = 1_796_068_800;
    let beijing = Some(EIGHT_PM_UTC - 8 * 3600);
    for (title, heading, cell, note, second) in [
        ("对账单", "支付时间", "", "", beijing),
        ("时区：UTC", "支付时间", "", "", Some(EIGHT_PM_UTC)),
        (
            "时区,GMT+01:00",
            "支付时间",
            "",
            "",
            Some(EIGHT_PM_UTC - 3600),
        ),
        ("时区：UTC", "支付时间(北京时间)", "", "", beijing),
        ("对账单", "支付时间,时区", ",UTC", "", Some(EIGHT_PM_UTC)),
        ("对账单", "支付时间", "", "注：以上均为北京时间", beijing),
        ("对账单", "支付时间", "", "注：以上均为UTC时间", None),
        ("时区：美西", "支付时间", "", "", None),
        ("对账单", "支付时间(PST)", "", "", None),
    ] {
        let file =
            format!("{title}\n订单号,金额,{heading}\nA1001,6,2026-11-30 20:00:00{cell}\n{note}\n");
        let statement = parse(file.clone(), &Default::default()).unwrap();
        assert_eq!(statement.lines[0].second.map(u32::from), second, "{file}");
        let is_remarked = matches!(statement.warnings[..], [Warning::ZoneUnknown { .. }, ..]);
        assert_eq!(is_remarked, second.is_none(), "{file}");
    }
}

#[test]
fn a_row_with_no_time_of_payment_is_paid_only_if_its_status_says_so() {
    let file = |status: &str, blank: &str| {
        format!("订单号,金额,支付时间,状态\n1,6,2026-11-21 10:00,{status}\n2,30,{blank},{status}\n")
    };
    let kinds = |file: String, layout: &StatementLayout| {
        Vec::from_iter(
            parse(file, layout)
                .unwrap()
                .lines
                .iter()
                .map(|line| line.kind),
        )
    };
    let timed_are_paid = StatementLayout {
        paid: vec!["支付时间=*".into()],
        ..Default::default()
    };
    for blank in ["", "-", "0000-00-00 00:00:00", "未支付"] {
        for file in [file("正常", blank), file("", blank).replace(",状态", ",")] {
            let ReadError::DoubtfulColumns(doubts) = error(file.clone()) else {
                panic!("{file}");
            };
            assert_eq!((doubts[0].row, doubts[0].worry), (3, Worry::Unfilled));
            assert_eq!(kinds(file, &timed_are_paid), [Kind::Paid, Kind::NotPaid]);
        }
    }
    assert_eq!(
        kinds(file("成功", ""), &Default::default()),
        [Kind::Paid; 2]
    );
}
