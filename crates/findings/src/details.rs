//! Every sentence that a finding can say. Each has both languages, so a missing translation does not compile.

use crate::{Detail, Wording};

/// `code(params) => "English", "中文";` makes `Detail::code(params)`.
macro_rules! details {
    ($($code:ident($($param:ident: $kind:ty),*) => $english:literal, $chinese:literal;)+) => {
        impl Detail {$(
            #[doc = $english]
            pub fn $code($($param: $kind),*) -> Self {
                Self::new(stringify!($code), [$((stringify!($param), $param.into())),*])
            }
        )+}

        pub(crate) const WORDINGS: &[Wording] = &[$(Wording {
            code: stringify!($code),
            english: $english,
            chinese: $chinese,
            params: &[$((stringify!($param), stringify!($kind))),*],
        }),+];
    };
}

details! {
    verbatim(text: &str) => "{text}", "{text}";

    held() => "it could not be granted safely", "无法安全发放";
    second_payment(order: &str) =>
        "order {order} had already been paid; this payment was granted too",
        "订单 {order} 此前已支付，本笔支付也已发放";
    conflict(recorded: &Detail, later: &Detail) =>
        "on record: {recorded}; a later notice says: {later}",
        "已记录：{recorded}；后续通知：{later}";
    paid_by(yuan: &str, payer: &str) => "¥{yuan} from {payer}", "¥{yuan}，付款人 {payer}";
    paid_by_unnamed(yuan: &str) => "¥{yuan} from an unnamed payer", "¥{yuan}，付款人不详";
    paid_in_test(claim: &Detail) => "a test payment of {claim}", "测试支付 {claim}";
    refund_of(claim: &Detail) => "a refund of {claim}", "退款 {claim}";
    other_game(place: &str, id: &str, claim: &Detail) =>
        "{place} did not settle order {id}, since another game that has shared its platform account has that id. The notice says: {claim}",
        "{place} 未将订单 {id} 入账：曾与其共用平台账号的另一个游戏已有该订单号。通知内容：{claim}";
    other_wallet(player: &str, server: &str, payer: &str, told_server: &str, order: &str) =>
        "granted to {player} on server {server}, but the platform now names payer {payer}, server {told_server} and order {order}",
        "已发放给 {player}（区服 {server}），但平台通知的是付款人 {payer}、区服 {told_server}、订单 {order}";
    doubtful_refund() =>
        "a refund notice was not applied: its signature was seen before, or only one of it and the payment is a test",
        "退款通知未入账：其签名此前出现过，或它与该笔支付中只有一个是测试";
    unknown_status() =>
        "its status is none that the recipe lists, so it counts as unpaid. If the notice says paid, grant it and correct the recipe",
        "通知中的状态不在渠道配方（recipe）所列之内，暂记为未支付。若通知表示已支付，请发放并修正配方";
    unknown_later_status() =>
        "a later notice has a status that the recipe does not list. If it is a refund, record it and correct the recipe",
        "后续通知的状态不在渠道配方（recipe）所列之内。若为退款，请登记退款并修正配方";
    refund_of_nothing() =>
        "a refund came for a payment that is not on record. If the notice names its payment in another field, record the refund there and set the recipe's refund_of",
        "收到退款通知，但没有对应的支付记录。若通知在其他字段中给出了原支付，请在该支付上登记退款，并设置配方的 refund_of";
    refunds_may_add_up(count: i64, sum: &str, counted: &str) =>
        "{count} refund notices add up to ¥{sum}, and ¥{counted} was counted. If each tells only of its own part, record the rest and give the recipe a refund_part",
        "{count} 条退款通知合计 ¥{sum}，已登记 ¥{counted}。若每条通知只含本次退款金额，请登记差额，并在配方中改用 refund_part";
    refund_not_borne_out() =>
        "an unsigned notice says that it was refunded, and the platform will not confirm that. Look it up there, and record the refund if it is true",
        "一条未签名的通知称该笔支付已退款，但平台未予证实。请到平台后台核实，属实则登记退款";
    hints_unanswered(channel: &str, since: &str) =>
        "{channel} has had purchases waiting since {since} for an answer that verifies. They are kept, and asked about again",
        "渠道 {channel} 自 {since} 起有购买通知未得到可验证的应答；通知已保留，将继续查询";
    hints_denied(channel: &str) =>
        "{channel} has notices of purchases that its platform denies. They are made up, or the game's client consumed them, or the channel has another app's keys",
        "渠道 {channel} 收到的部分购买通知被平台否认：可能是伪造的、已被游戏客户端消耗，或渠道配置了其他应用的密钥";
    grant_unconfirmed(channel: &str, id: &str) =>
        "{channel} has granted {id}, but its platform has not taken the confirmation. Dismissing this stops the retries",
        "渠道 {channel} 已发放 {id}，但平台尚未接受发货确认；关闭本事项将停止重试";
    refund_owed() => "it was rejected, and its refund is not on record", "该笔支付已被拒绝，但尚未登记退款";
    once_used(order: &str) =>
        "order {order} can be bought once, and this wallet had bought it; the money became plain coins",
        "订单 {order} 限购一次，该钱包此前已购买；款项已按基础比例折算为游戏币";
    coupon_short(order: &str, yuan: &str, coupon: &str) =>
        "order {order} was paid with ¥{yuan} and a coupon of ¥{coupon}, so its product was withheld",
        "订单 {order} 以 ¥{yuan} 加 ¥{coupon} 代金券支付，商品尚未发放";
    channel_renamed(new: &str, old: &str) =>
        "channel {new} uses the account that {old} did; to keep its players' ids and wallets, set its renamed_from",
        "渠道 {new} 使用的平台账号与原渠道 {old} 相同；如需保留玩家 ID 和钱包，请为其设置 renamed_from";
    not_renamed(new: &str, old: &str) =>
        "channel {new} has {old} in its renamed_from, but that was another channel, whose wallets its players now use; take it out",
        "渠道 {new} 的 renamed_from 中列有 {old}，但那是另一个渠道，其钱包正被本渠道的玩家使用；请将其删除";
    channels_parted(name: &str, other: &str) =>
        "channel {name} no longer shares its wallets with {other}; the coins that were joined stay with the latter",
        "渠道 {name} 不再与 {other} 共用钱包；此前已合并的游戏币仍留在后者";

    delivered_twice(player: &str, server: &str) =>
        "topup granted it, and an import says that the earlier system delivered it to {player} on server {server}",
        "topup 已发放该笔支付，而导入的记录显示旧系统也已向 {player}（区服 {server}）发货";
    import_refunded(yuan: &str, coins: i64, player: &str, server: &str) =>
        "¥{yuan} of it is refunded in all, which is {coins} coins of {player} on server {server}",
        "累计已退款 ¥{yuan}，相当于 {player}（区服 {server}）的 {coins} 游戏币";
    paused_by_limit(channel: &str, granted: &str, limit: &str) =>
        "topup paused channel {channel}, which had granted ¥{granted} within an hour; its limit is ¥{limit}. Its key may have leaked: void any forged payments before resuming",
        "渠道 {channel} 一小时内已发放 ¥{granted}，超过上限 ¥{limit}，已自动暂停。其密钥可能已泄露，请先作废伪造的支付再恢复";
    awaiting_approval(operator: &str, yuan: &str) =>
        "{operator} asked to give coins worth ¥{yuan}, which needs a second admin",
        "{operator} 申请发放价值 ¥{yuan} 的游戏币，需另一位管理员批准";
    paused_by(channel: &str, operator: &str, reason: &str) =>
        "{operator} paused channel {channel}: {reason}", "{operator} 暂停了渠道 {channel}：{reason}";

    channel_silent(channel: &str, since: &str) =>
        "players keep checking out on channel {channel}, but none is paying; its last callback came at {since}",
        "渠道 {channel} 持续有玩家下单，却没有支付到账；最近一次回调在 {since}";
    channel_never_heard(channel: &str) =>
        "players keep checking out on channel {channel}, which has never had a callback",
        "渠道 {channel} 持续有玩家下单，但从未收到回调";

    webhook_overdue(since: &str) =>
        "the game has not accepted a webhook that has waited since {since}",
        "有 Webhook 自 {since} 起等待至今，游戏仍未接收";
    webhooks_failed(count: i64) =>
        "webhooks out of retries, which need a replay: {count}",
        "{count} 个 Webhook 已用尽重试次数，需要重放";
    webhooks_overdue_and_failed(since: &str, count: i64) =>
        "the game has not accepted a webhook that has waited since {since}; webhooks out of retries, which need a replay: {count}",
        "有 Webhook 自 {since} 起等待至今，游戏仍未接收；{count} 个 Webhook 已用尽重试次数，需要重放";
    webhooks_stranded(count: i64) =>
        "events that were never accepted by a webhook that is no longer configured: {count}",
        "有 {count} 个事件从未被接收，而其 Webhook 已不在配置中";
    server_has_no_url(server: &str) =>
        "server id {server} can't go in the webhook's URL; add the server to webhook.servers and replay the event, or move the grant. Give no coins by hand for this finding",
        "区服 ID {server} 不能填入 Webhook 的 URL；请将该区服加入 webhook.servers 后重放事件，或转移该笔发放；不要因本事项手动补发游戏币";
    consumer_stalled(name: &str, since: &str) =>
        "the NATS consumer {name} has events waiting, and has not advanced since {since}",
        "NATS 消费者 {name} 有事件待消费，但自 {since} 起没有进展";

    // What an operator must do by hand, in a game whose own delivery call can't express a change.
    replaces_a_grant(task: &Detail) =>
        "this payment replaces a grant that the game may still have, so set it against that one's finding: {task}",
        "本笔支付取代了此前的一笔发放，而游戏内可能尚未扣回，请与那一笔的事项合并处理：{task}";
    grant_called_off(task: &Detail) =>
        "the game had not accepted the first grant, which is no longer sent, so take back only what its records show: {task}",
        "游戏此前未确认收到首次发放，现已停止推送，因此只扣回游戏内确有记录的部分：{task}";
    grant_still_owed(task: &Detail) =>
        "once the game has the first grant, {task}", "待游戏收到首次发放后，{task}";
    both_by_hand(take: &Detail, give: &Detail) => "first {take}; then {give}", "先{take}；再{give}";
    take_by_hand(goods: &Detail, whom: &Detail) => "take back {goods} from {whom}", "从 {whom} 扣回 {goods}";
    give_by_hand(goods: &Detail, whom: &Detail) => "give {goods} to {whom}", "向 {whom} 发放 {goods}";
    event_unreadable(sequence: i64) =>
        "event {sequence} can't be read: see the audit", "第 {sequence} 号事件无法读取，请查看审计结果";

    game_disagrees(order: &str, complaint: &Detail) =>
        "order {order} was granted, but the game's order query {complaint}",
        "订单 {order} 已发放，但游戏的查单接口{complaint}";
    query_lacks_order() => "does not know it", "查不到该订单";
    query_refused() => "refuses our query: check its secret", "拒绝了查询，请检查密钥";
    query_unanswered() => "gives no answer", "没有应答";
    query_says_undelivered() => "says that it was not delivered", "显示尚未发货";
    query_has_other_amount(amount: &str) => "has another amount, {amount}", "返回的金额不同：{amount}";
    query_has_other_user(user: &str) => "has another user, {user}", "返回的用户不同：{user}";
    query_has_other_server(server: &str) => "has another server, {server}", "返回的区服不同：{server}";

    event_missing(sequence: i64, game: &str, last: i64) =>
        "NATS has event {sequence} of {game}, but the ledger's events end at {last}",
        "NATS 中有 {game} 的第 {sequence} 号事件，但账本的事件只到第 {last} 号";
    event_replaced(sequence: i64, game: &str) =>
        "NATS has event {sequence} of {game}, but the ledger has given that number to another",
        "NATS 中有 {game} 的第 {sequence} 号事件，但账本已把该序号分配给另一个事件";

    // Why a message was parked. An `error` parameter comes from a library, and stays in English.
    no_notice() => "the message holds no notice", "消息中没有任何通知";
    too_many_notices(max: i64) => "the message holds over {max} notices", "消息中的通知超过 {max} 条";
    not_a_message(error: &str) =>
        "the message is not a topup.v1.InboxMessage: {error}", "消息不是 topup.v1.InboxMessage：{error}";
    unknown_platform() => "the platform is not one that this release knows", "当前版本不认识该平台";
    unknown_source() => "the source is not one that this release knows", "当前版本不认识该通知来源";
    met_a_bug() => "settling it met a bug in topup: see the log", "入账时遇到 topup 的程序错误，详见日志";
    deferred() =>
        "it could not be settled when it came, and is being tried again by itself", "到达时未能入账，正在自动重试";
    keeps_failing(error: &str) => "it keeps failing, and is still being tried: {error}", "持续失败，仍在自动重试：{error}";
    field_empty(field: &str) => "{field} is empty", "{field} 为空";
    field_unfit(field: &str, max: i64) =>
        "{field} has a NUL byte or more than {max} bytes", "{field} 含 NUL 字节或超过 {max} 字节";
    raw_has_nul() => "the raw notice has a NUL byte", "原始通知含 NUL 字节";
    amount_out_of_range() => "the amount is out of range", "金额超出范围";
    coins_out_of_range() => "the coins are out of range", "游戏币数量超出范围";
    too_large() => "the numbers are too large for the ledger", "数值过大，账本无法记录";
    data_refused(error: &str) => "the database refused the data: {error}", "数据库拒绝了该数据：{error}";

    // The row that breaks a `Rule`.
    payment_row(key: &str) => "payment {key}", "支付 {key}";
    spend_row(id: i64, player: &str) => "spend {id} of {player}", "{player} 的消费 {id}";
    credit_row(id: i64, player: &str) => "credit {id} of {player}", "{player} 的赠送 {id}";
    wallet_row(player: &str, server: &str) => "wallet {player} on server {server}", "钱包 {player}（区服 {server}）";
    totals_row(channel: &str, day: &str) => "the totals of {channel} for {day}", "{channel} 在 {day} 的日报";
    transfer_row(id: i64, kind: &str) => "transfer {id} ({kind})", "转账 {id}（{kind}）";
    event_row(sequence: i64, game: &str) => "event {sequence} of {game}", "{game} 的第 {sequence} 号事件";
    counter_row(game: &str, count: i64) => "the event counter of {game}, {count},", "{game} 的事件计数器（{count}）";

    // What is given or taken by hand, and whose it is.
    coins_and_product(coins: i64, product: &str) => "{coins} coins and the product {product}", "{coins} 游戏币及商品 {product}";
    some_coins(coins: i64) => "{coins} coins", "{coins} 游戏币";
    a_product(product: &str) => "the product {product}", "商品 {product}";
    role_on_server(role: &str, player: &str, server: &str) =>
        "role {role} of {player} on server {server}", "{player} 的角色 {role}（区服 {server}）";
    player_on_server(player: &str, server: &str) => "player {player} on server {server}", "玩家 {player}（区服 {server}）";
}
