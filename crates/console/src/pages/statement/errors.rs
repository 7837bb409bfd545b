//! Why a settlement file could not be compared, in terms of the upload form.

use maud::{Markup, html};
use topup_statement::{Cause, Column, StatementError};

use crate::language::Lang;

pub fn draw(lang: Lang, error: &StatementError) -> Markup {
    html! {
        .notice.bad role="alert" {
            p { (summary(lang, error)) }
            @if let StatementError::BadRows { first, .. } = error {
                ul { @for bad in first {
                    @let row = bad.row;
                    li {
                        (t!(lang, "Row {row}: ", "第 {row} 行：")) code { (bad.value) }
                        " " (cause(lang, bad.cause))
                    }
                } }
            }
        }
    }
}

fn summary(lang: Lang, error: &StatementError) -> String {
    use StatementError::*;
    let name = |column: &Column| match column {
        Column::Id => t!(lang, "order id", "订单号"),
        Column::Amount => t!(lang, "amount", "金额"),
    };
    match error {
        Empty => t!(lang, "The file is empty.", "文件是空的。"),
        NotATable => t!(
            lang,
            "The file is not CSV, TSV or XLSX.",
            "文件不是 CSV、TSV 或 XLSX。"
        ),
        OldOrLockedWorkbook => t!(
            lang,
            "The file is an old .xls workbook or has a password. Save it as XLSX or CSV, with none.",
            "文件是旧版 .xls 或带有密码，请另存为不带密码的 XLSX 或 CSV。"
        ),
        BrokenWorkbook(cause) => t!(
            lang,
            "The workbook is damaged: {cause}",
            "工作簿已损坏：{cause}"
        ),
        WorkbookTooLarge => t!(
            lang,
            "The workbook is too large once unpacked. Save it as CSV.",
            "工作簿解压后过大，请另存为 CSV。"
        ),
        UnknownEncoding(name) => t!(
            lang,
            "“{name}” is not an encoding. Try utf-8, gb18030, utf-16le or big5.",
            "“{name}”不是有效的编码，可尝试 utf-8、gb18030、utf-16le 或 big5。"
        ),
        NoSuchSheet { wanted, sheets } => t!(
            lang,
            "There is no sheet “{wanted}”, only {sheets:?}.",
            "没有名为“{wanted}”的工作表，只有 {sheets:?}。"
        ),
        SeveralSheets(sheets) => t!(
            lang,
            "The sheets {sheets:?} all list orders. Name one below.",
            "工作表 {sheets:?} 都含有订单，请在下方指定一个。"
        ),
        NoColumn {
            column,
            row,
            headings,
        } => {
            let column = name(column);
            t!(
                lang,
                "No {column} column was found. Row {row} has {headings:?}. Name the column below.",
                "未找到{column}列。第 {row} 行的列名是 {headings:?}，请在下方指定。"
            )
        }
        SeveralColumns {
            column,
            row,
            headings,
        } => {
            let column = name(column);
            t!(
                lang,
                "Row {row}: the {column} could be in any of {headings:?}. Name the column below.",
                "第 {row} 行：{headings:?} 都可能是{column}列，请在下方指定。"
            )
        }
        ForeignUnit { row, text } => t!(
            lang,
            "Row {row}: “{text}” names a unit other than yuan or fen.",
            "第 {row} 行：“{text}”的单位不是元或分。"
        ),
        BadRows { count, .. } => t!(
            lang,
            "Nothing was compared. Rows that can't be read: {count}.",
            "有 {count} 行无法读取，未进行核对。"
        ),
        BackwardPeriod => t!(
            lang,
            "The first day is after the last.",
            "开始日期晚于结束日期。"
        ),
        Io(_) | Ledger(_) => t!(
            lang,
            "It could not be compared: {error}",
            "无法核对：{error}"
        ),
    }
}

fn cause(lang: Lang, cause: Cause) -> String {
    match cause {
        Cause::IdInScientificNotation => t!(
            lang,
            "{cause}",
            "订单号被表格软件转成了科学计数法，已丢失位数；请以文本格式重新导出"
        ),
        Cause::IdRounded => t!(
            lang,
            "{cause}",
            "订单号被存成了数字，第 15 位之后已丢失；请以文本格式重新导出"
        ),
        Cause::IdReformatted => t!(
            lang,
            "{cause}",
            "订单号被转成了数字、日期或错误值；请以文本格式重新导出"
        ),
        Cause::NotAnId => t!(
            lang,
            "is not an order id: it is too long, or has control characters or another encoding",
            "不是订单号：过长、含控制字符或编码不对"
        ),
        Cause::NoId => t!(lang, "{cause}", "有金额但没有订单号"),
        Cause::NoAmount => t!(lang, "{cause}", "有订单号但没有金额"),
        Cause::NotAnAmount => t!(lang, "{cause}", "不是金额（应形如 6、19.90 或 ¥1,234.50）"),
        Cause::DecimalComma => t!(lang, "{cause}", "逗号不是千位分隔符；小数请用小数点"),
        Cause::FractionOfFen => t!(lang, "{cause}", "金额精度小于一分"),
        Cause::YuanInFenColumn => t!(
            lang,
            "is written in yuan, but the column is read as fen",
            "以元书写，但该列按分读取"
        ),
        Cause::AmountTooLarge => t!(lang, "{cause}", "金额过大"),
        Cause::TooManyCells => t!(
            lang,
            "{cause}",
            "单元格比表头多；含分隔符的值（如 1,234.50）需要加引号"
        ),
        Cause::UnclosedQuote => t!(lang, "{cause}", "引号没有闭合"),
    }
}
