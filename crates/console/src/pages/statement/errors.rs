//! Why a settlement file could not be compared, in terms of the upload form.

use maud::{Markup, html};
use topup_statement::{Cause, Column, ReadError};

use crate::language::Lang;

pub fn draw(lang: Lang, error: &ReadError) -> Markup {
    html! {
        .notice.(if is_question(error) { "warn" } else { "bad" }) role="alert" {
            p { (summary(lang, error)) }
            @if let ReadError::BadRows { first, .. } = error {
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

/// Whether the form can settle it, with the file as it is.
pub fn is_question(error: &ReadError) -> bool {
    use ReadError::*;
    matches!(
        error,
        NoColumn { .. }
            | SeveralColumns { .. }
            | SeveralSheets(_)
            | NoSuchSheet { .. }
            | UnclearStatus { .. }
    )
}

fn summary(lang: Lang, error: &ReadError) -> String {
    use ReadError::*;
    let name = |column: &Column| match column {
        Column::Id => t!(lang, "order id", "订单号"),
        Column::Amount => t!(lang, "amount", "金额"),
        Column::Status => t!(lang, "status", "状态"),
    };
    match error {
        Empty => t!(lang, "The file is empty.", "文件是空的。"),
        NotATable => t!(
            lang,
            "The file holds no table. CSV, TSV, XLSX, XLS, HTML and Excel 2003 XML are read, also from a zip or gzip.",
            "文件中没有表格。支持 CSV、TSV、XLSX、XLS、HTML 和 Excel 2003 XML，以及它们的 zip 或 gzip 压缩包。"
        ),
        Locked => t!(
            lang,
            "The file has a password. Unpack or save it with none.",
            "文件带有密码，请解压或另存为不带密码的文件。"
        ),
        Broken(cause) => t!(
            lang,
            "The file is damaged or cut short: {cause}",
            "文件已损坏或不完整：{cause}"
        ),
        TooLarge => t!(
            lang,
            "The file is too large once unpacked. Export it as plain CSV, or a shorter period.",
            "文件解压后过大，请导出为 CSV，或缩短账期。"
        ),
        TooManyOrders => t!(
            lang,
            "The file has too many orders. Export a shorter period.",
            "文件中的订单过多，请缩短账期。"
        ),
        RowTooLarge { row } => t!(
            lang,
            "Row {row} is too large. It may have a quote or a tag that is never closed.",
            "第 {row} 行过长，可能有未闭合的引号或标签。"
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
            "The sheets {sheets:?} all list orders. Choose one below.",
            "工作表 {sheets:?} 都含有订单，请在下方选择一个。"
        ),
        NoColumn { column, .. } => {
            let column = name(column);
            t!(
                lang,
                "Which column has the {column}? Choose it below.",
                "哪一列是{column}？请在下方选择。"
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
                "Row {row}: the {column} could be in any of {headings:?}. Choose it below.",
                "第 {row} 行：{headings:?} 都可能是{column}列，请在下方选择。"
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
        UnclearStatus {
            row, values, count, ..
        } => t!(
            lang,
            "Row {row}: “{values}” does not say whether the order was paid. Rows in doubt: {count}. Say below what each status means.",
            "第 {row} 行：无法从“{values}”判断是否已支付，共有 {count} 行存疑。请在下方说明各状态的含义。"
        ),
        Io(_) => t!(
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
        Cause::UnclosedTag => t!(lang, "{cause}", "标签或注释没有闭合，遮住了其后的行"),
        Cause::Misplaced => t!(
            lang,
            "{cause}",
            "所在的行可能是订单，但各单元格与表头对不上"
        ),
        Cause::AboveHeader => t!(lang, "{cause}", "像是订单，但位于表头之上"),
        Cause::OtherHeader => t!(
            lang,
            "{cause}",
            "是另一张表的表头，列不相同；请把每张表各存为一个文件"
        ),
        Cause::UnreadStatus => t!(
            lang,
            "says that orders were not paid or were refunded, but is in no column that is read as a status",
            "表示订单未支付或已退款，但不在被识别为状态的列中"
        ),
        Cause::ForeignCurrency => t!(
            lang,
            "is not yuan, the only currency that the ledger has",
            "不是人民币，而账本只记人民币"
        ),
        Cause::OtherUnit => t!(
            lang,
            "is not the unit that the amounts are read in",
            "与读取金额所用的单位不同"
        ),
    }
}
