//! How a settlement file was read, and what it says of itself.

use maud::{Markup, html};
use topup_statement::{Layout, Proof, Spot, Unit, Warning};

use crate::format::money;
use crate::language::Lang;

pub fn spot(lang: Lang, Spot { sheet, row }: &Spot) -> String {
    match sheet {
        Some(sheet) => t!(lang, "Row {row} of “{sheet}”", "“{sheet}”第 {row} 行"),
        None => t!(lang, "Row {row}", "第 {row} 行"),
    }
}

fn source(lang: Lang, at: &Option<Spot>) -> String {
    (at.as_ref()).map_or_else(|| t!(lang, "The bill", "平台账单"), |at| spot(lang, at))
}

pub fn wholeness(lang: Lang, proofs: &[Proof], warnings: &[Warning]) -> String {
    let (at, figure) = match proofs.first() {
        Some(Proof::Count { at, count }) => (at, t!(lang, "a count of {count}", "{count} 笔")),
        Some(Proof::Total { at, total_fen }) => (at, money(*total_fen)),
        None if warnings.iter().any(Warning::is_difference) => {
            return t!(
                lang,
                "The file is not proved whole: rows may be missing.",
                "未能证明文件完整，可能有缺行。"
            );
        }
        None => {
            return t!(
                lang,
                "The file is not proved whole: it states no count or total that settles it, and none was given from the bill.",
                "未能证明文件完整：文件没有给出足以证明的总笔数或总金额，也未填写平台账单的数字。"
            );
        }
    };
    let source = source(lang, at);
    t!(
        lang,
        "The file is proved whole. {source} says {figure}.",
        "文件已证明完整：与{source}的 {figure} 相符。"
    )
}

pub fn layout(lang: Lang, layout: &Layout, rows: u64) -> String {
    let (id, amount) = (&layout.id_column, &layout.amount_column);
    let unit = match layout.unit {
        Unit::Yuan => t!(lang, "yuan", "元"),
        Unit::Fen => t!(lang, "fen", "分"),
    };
    let mut text = t!(
        lang,
        "Rows read: {rows}, with ids from “{id}” and amounts in {unit} from “{amount}”.",
        "共读取 {rows} 行；订单号取自“{id}”，金额取自“{amount}”，单位为{unit}。"
    );
    let several = if layout.sheets.len() > 1 {
        &*layout.sheets
    } else {
        &[]
    };
    for (label, names) in [
        (
            t!(lang, " Times from: ", "支付时间取自："),
            layout.time_column.as_slice(),
        ),
        (
            t!(lang, " Players from: ", "玩家取自："),
            layout.player_column.as_slice(),
        ),
        (
            t!(lang, " Sheets or files read: ", "已读取的工作表或文件："),
            several,
        ),
        (
            t!(
                lang,
                " Sheets or files left out: ",
                "未读取的工作表或文件："
            ),
            &layout.sheets_left,
        ),
        (
            t!(lang, " Columns left out: ", "未读取的列："),
            &layout.columns_left,
        ),
    ] {
        if !names.is_empty() {
            let names = names.join(", ");
            text += &t!(lang, "{label}{names}.", "{label}{names}。");
        }
    }
    text
}

pub fn held(lang: Lang, count: u64) -> Markup {
    html! { @if count > 0 { p.notice.warn {
        (t!(
            lang,
            "Matched but still held: {count}. They are no revenue until they are granted. ",
            "一致的支付中有 {count} 笔仍待审核，发放后才计入收入。"
        ))
        a href="/review?kind=held_payment" { (t!(lang, "Review them", "去处理")) }
    } } }
}

pub fn warning(lang: Lang, warning: &Warning) -> String {
    match warning {
        Warning::TotalDiffers {
            at,
            total_fen,
            rows_fen,
        } => {
            let (at, total, rows) = (source(lang, at), money(*total_fen), money(*rows_fen));
            t!(
                lang,
                "{at} gives a total of {total}, but the rows add up to {rows}.",
                "{at}的合计为 {total}，但各行之和为 {rows}。"
            )
        }
        Warning::CountDiffers { at, count, rows } => {
            let at = source(lang, at);
            t!(
                lang,
                "{at} gives a count of {count}, but there are {rows} rows.",
                "{at}的笔数为 {count}，但实际有 {rows} 行。"
            )
        }
        Warning::PagesMissing { at, pages, found } => {
            let at = spot(lang, at);
            t!(
                lang,
                "{at} tells of {pages} pages, but the file has {found} of them.",
                "{at}显示共 {pages} 页，但文件只有其中 {found} 页。"
            )
        }
        Warning::LimitReached { at, limit } => {
            let at = spot(lang, at);
            t!(
                lang,
                "{at} says that the export stops at {limit} rows, and it has that many.",
                "{at}说明最多导出 {limit} 行，文件已达到此上限。"
            )
        }
        Warning::NumberMissing { at, number } => {
            let at = spot(lang, at);
            t!(
                lang,
                "{at} follows a gap in the rows' numbers: {number} is missing.",
                "{at}之前的序号不连续，缺少 {number}。"
            )
        }
        Warning::FigureUnchecked { at } => {
            let at = spot(lang, at);
            t!(
                lang,
                "{at} has a figure that is rounded or about only some of the rows, so it proves nothing.",
                "{at}的数字是约数或只涉及部分行，不能证明文件完整。"
            )
        }
        Warning::FigureAmbiguous { at } => {
            let at = spot(lang, at);
            t!(
                lang,
                "{at} has a figure that fits only if it takes in unpaid or refunded orders, which could stand in for a missing one.",
                "{at}的数字要算上未支付或已退款的订单才相符，可能掩盖缺行。"
            )
        }
        Warning::TimesInFuture { first, count } => {
            let first = spot(lang, first);
            t!(
                lang,
                "Times after today were not read: {count}. {first} is the first.",
                "有 {count} 行的时间晚于今天，未予采用，始于{first}。"
            )
        }
        Warning::ZoneUnknown { at } => {
            let at = spot(lang, at);
            t!(
                lang,
                "{at} leaves the time zone in doubt, so no times were read.",
                "无法确定{at}所指的时区，因此未采用文件中的时间。"
            )
        }
        Warning::RowsIgnored { first, count } => {
            let first = spot(lang, first);
            t!(
                lang,
                "Rows that are not orders were ignored: {count}. {first} is the first.",
                "已忽略 {count} 行非订单内容，始于{first}。"
            )
        }
        Warning::RowsSkipped {
            first,
            count,
            amount_fen,
        } => {
            let (first, amount) = (spot(lang, first), money(*amount_fen));
            t!(
                lang,
                "Rows were skipped as asked: {count}, with {amount}. {first} is the first.",
                "已按要求跳过 {count} 行，共 {amount}，始于{first}。"
            )
        }
    }
}
