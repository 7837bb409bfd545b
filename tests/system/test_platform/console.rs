use super::*;
use crate::corrections::{act, path_of};

const MARK: &str = ">Test</span>";

#[tokio::test]
async fn buttons_pay_and_refund_once_and_every_page_marks_the_result() {
    let app = app().standalone().start().await;
    let page = async |path: &str| {
        let response = app.console().get(path).await;
        assert_eq!(response.status, 200, "{path}");
        response.text
    };
    order(&app, "o1").await;
    let pay = "/orders/dragon/o1/pay";
    assert!(page("/orders/dragon/o1").await.contains(pay));
    for path in [
        "/orders/dragon/o1",
        "/payments?q=o1",
        "/players/dragon/qa:alice",
    ] {
        assert!(page(path).await.contains(MARK), "{path}");
    }

    for done in ["testpaid", "already"] {
        assert_eq!(act(&app, pay, &[("amount_yuan", "77")]).await, done);
    }
    let event = app.events("dragon").await.remove(0);
    let payment = path_of(&app, event["platform_order_id"].as_str().unwrap()).await;
    let refund = format!("{payment}/test-refund");
    assert!(page(&payment).await.contains(&refund));
    for done in ["reversed", "already"] {
        assert_eq!(act(&app, &refund, &[("amount_yuan", "11")]).await, done);
    }
    assert_eq!(game_holds(&app).await, holding(PLAYER, "1", 660, 1));
    let from_platform = |event: &Value| event["source"] == "callback" && event["test"] == true;
    assert!(app.events("dragon").await.iter().all(from_platform));
    let log = page("/audit").await;
    assert!(log.contains("o1 ¥77") && log.contains(" ¥11"), "{log}");
    assert_eq!(app.sql().await.count("operator_actions").await, 2);

    for path in [
        &*payment,
        "/payments",
        "/events?game=dragon",
        "/players/dragon/qa:alice",
    ] {
        assert!(page(path).await.contains(MARK), "{path}");
    }
    assert!(
        page("/payments.csv")
            .await
            .trim_end()
            .ends_with(",\"true\"")
    );
    app.channel("dragon", Platform::Junhai).buy(3000).await;
    for path in ["/", "/?days=1", "/finance", "/finance.csv"] {
        let figures = page(path).await;
        assert!(figures.contains("30.00"), "{path}");
        for with_test in ["77.00", "66.00", "11.00", "107.00", "96.00"] {
            let cells = [format!("¥{with_test}"), format!(",{with_test}")];
            assert!(
                !cells.iter().any(|cell| figures.contains(cell)),
                "{path}: {with_test}"
            );
        }
    }
}
