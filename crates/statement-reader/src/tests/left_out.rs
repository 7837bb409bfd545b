//! Columns and cells that are not read.

use super::*;

fn file(heading: &str, [first, second]: [&str; 2]) -> String {
    format!("订单号,金额,状态,{heading}\n1,6,成功,{first}\n2,30,成功,{second}\n")
}

#[test]
fn a_column_that_could_change_the_result_is_asked_about() {
    for (heading, values, worry) in [
        ("是否测试订单", ["否", "是"], Worry::YesOrNo),
        ("is_sandbox", ["0", "1"], Worry::YesOrNo),
        ("是否充值成功", ["是", "否"], Worry::YesOrNo),
        ("已核", ["", "×"], Worry::YesOrNo),
        ("flag", ["1", "0"], Worry::YesOrNo),
        ("取消时间", ["", "2026-11-22 10:00"], Worry::Words),
        ("环境", ["正式", "沙箱"], Worry::Words),
        ("支付方式", ["微信", "测试"], Worry::Words),
        ("备注", ["", "玩家申请退款，处理中"], Worry::Words),
        ("订单标签", ["", "内部"], Worry::Words),
        ("来源", ["玩家", "GM"], Worry::Words),
        ("备注", ["", "不结算"], Worry::Words),
        ("备注", ["", "钱已原路返回"], Worry::Words),
        ("订单类型", ["普通", "模拟"], Worry::Words),
        ("留言", ["你好", "退款"], Worry::Words),
        ("支付标志", ["已支付", "未支付"], Worry::Words),
        ("订单进度", ["完成", "支付中"], Worry::Words),
        ("售后", ["无", "退款成功"], Worry::Words),
        ("", ["成功", "已退款"], Worry::Words),
        ("其他金额", ["0", "10"], Worry::Amount),
        ("冲抵", ["0", "30"], Worry::Amount),
        ("实收", ["6.00", "0.00"], Worry::Amount),
        ("返回码", ["0000", "9999"], Worry::Words),
        ("env", ["prod", "staging"], Worry::Words),
        ("是否计入结算", ["是", "否"], Worry::YesOrNo),
        ("支付货币", ["CNY", "CAD"], Worry::Currency),
        ("其他", ["", "#REF!"], Worry::Unreadable),
    ] {
        let file = file(heading, values);
        let ReadError::DoubtfulColumns(doubts) = error(file.clone()) else {
            panic!("{file}");
        };
        assert_eq!((doubts[0].row, doubts[0].worry), (3, worry), "{file}");
        let column = &doubts[0].column;
        let ignoring = StatementLayout {
            ignore_columns: vec![column.clone()],
            ..Default::default()
        };
        assert_eq!(
            parse(file, &ignoring).unwrap().layout.columns_left,
            [&**column]
        );
    }
    assert!(matches!(
        error("订单号,金额,状态\n1,6,\n2,30,"),
        ReadError::DoubtfulColumns(_)
    ));
}

#[test]
fn where_no_status_says_paid_any_column_may_be_the_status() {
    for (heading, [first, second]) in [
        ("发货状态", ["已发货", "未支付"]),
        ("订单进度", ["完成", "下单"]),
    ] {
        let error = error(format!(
            "订单号,金额,{heading}\n1,6,{first}\n2,30,{second}\n"
        ));
        assert!(matches!(error, ReadError::DoubtfulColumns(doubts) if doubts[0].row == 3));
        assert!(parse(file(heading, [first, second]), &Default::default()).is_ok());
    }
}

#[test]
fn a_blank_where_other_rows_show_their_payment_is_asked_about() {
    for (heading, value) in [("实收", "6"), ("第三方流水号", "wx1001")] {
        let error = error(format!("订单号,金额,{heading}\n1,6,{value}\n2,30,\n"));
        assert!(
            matches!(error, ReadError::DoubtfulColumns(doubts) if doubts[0].worry == Worry::Unfilled)
        );
    }
}

#[test]
fn a_column_that_could_not_is_only_listed() {
    for (heading, values) in [
        ("是否测试订单", ["否", "否"]),
        ("是否充值成功", ["是", "是"]),
        ("是否首充", ["是", "否"]),
        ("是否发货", ["是", "否"]),
        ("角色名", ["退款", "测试"]),
        ("手续费", ["0.04", "0.18"]),
        ("分成金额", ["3.00", "15.00"]),
        ("代金券金额", ["0", "5"]),
        ("元宝", ["60", "300"]),
        ("商家实收", ["5.96", "29.82"]),
        ("数量", ["1", "1"]),
        ("VIP", ["3", "0"]),
    ] {
        let statement = parse(file(heading, values), &Default::default());
        assert_eq!(
            statement.map(|it| it.layout.columns_left).ok(),
            Some(vec![heading.into()])
        );
    }
}

#[test]
fn naming_the_paid_value_has_the_column_read() {
    let file = "订单号,金额,状态,是否测试订单\n1,6,1,否\n2,30,1,是\n3,68,0,否\n";
    let layout = StatementLayout {
        paid: vec!["状态=1".into(), "是否测试订单=否".into()],
        ..Default::default()
    };
    let kinds = Vec::from_iter(
        parse(file, &layout)
            .unwrap()
            .lines
            .iter()
            .map(|line| line.kind),
    );
    assert_eq!(kinds, [Kind::Paid, Kind::NotPaid, Kind::NotPaid]);
}

#[test]
fn two_rows_of_headings_are_read_together() {
    for headings in [
        "订单号,金额,其中,\n,,手续费,退款金额",
        "订单号,金额,退款,\n,,次数,金额",
        "订单信息,,,退款信息\n订单号,金额,手续费,金额",
    ] {
        let lines = parse(format!("{headings}\n1,30,0,10"), &Default::default())
            .unwrap_or_else(|error| panic!("{headings}: {error}"))
            .lines;
        assert_eq!(lines[0].back, Back::Fen(1000), "{headings}");
    }
}

#[test]
fn a_second_row_of_headings_is_a_translation_or_can_be_named() {
    let (chinese, english) = ("订单号,金额(分),支付时间", "order_id,amount,pay_time");
    for headings in [
        format!("{chinese}\n{english}"),
        format!("{english}\n{chinese}"),
    ] {
        let statement = parse(format!("{headings}\n1,600,2026-11-21"), &Default::default());
        assert_eq!(statement.unwrap().lines[0].fen, 600);
    }
    let file = "订单号,金额,\n(必填),原价,实付\n1,30,6";
    let ReadError::NoColumn { headings, .. } = error(file) else {
        panic!("{file}");
    };
    let layout = StatementLayout {
        id_column: Some(headings[0].clone()),
        amount_column: Some(headings[2].clone()),
        ..Default::default()
    };
    assert_eq!(parse(file, &layout).unwrap().lines[0].fen, 600);
}

#[test]
fn a_cell_that_cannot_be_read_stops_the_reading() {
    let page =
        |status| format!("<table><tr><td>订单号<td>金额<td>状态<tr><td>1<td>6<td>{status}</table>");
    for icon in ["<img src=no.png>", "<i class='fa fa-times'></i>"] {
        assert_eq!(bad_rows(page(icon)), [(2, Cause::Unreadable)]);
    }
    assert!(parse(page("<img src=ok.png> 成功"), &Default::default()).is_ok());
    assert_eq!(
        bad_rows("订单号,金额,退款金额\n1,6,#N/A"),
        [(2, Cause::Unreadable)]
    );
    let xml = r#"<?xml version="1.0"?><Workbook><Styles><Style ss:ID="d"><NumberFormat ss:Format="&quot;$&quot;0"/></Style></Styles>
        <Worksheet ss:Name="a"><Table><Row><Cell><Data>订单号</Data></Cell><Cell><Data>金额</Data></Cell></Row>
        <Row><Cell><Data>1</Data></Cell><Cell ss:StyleID="d"><Data ss:Type="Number">6</Data></Cell></Row>
        <Row><Cell><Data>2</Data></Cell><Cell ss:Formula="=R[-1]C"/></Row></Table></Worksheet></Workbook>"#;
    assert_eq!(
        bad_rows(xml),
        [(2, Cause::ForeignFormat), (3, Cause::Unreadable)]
    );
    for (format, is_foreign) in [
        ("[$$-409]0.00", true),
        ("0 \"USD\"", true),
        ("[$¥-411]0", true),
        ("[$¥-804]0.00", false),
        ("\"¥\"#,##0;[Red]-0", false),
    ] {
        assert_eq!(units::is_foreign_format(format), is_foreign, "{format}");
    }
}
