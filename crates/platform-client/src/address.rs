use platform_core::{Address, Failure, Method, Request};
use topup_config::Channel;
use url::Url;

/// Where a request goes for this channel, with the query of a GET.
pub(crate) fn url_for(channel: &Channel, request: &Request) -> Result<Url, Failure> {
    let configured = |url: &Option<Url>, key| url.clone().ok_or(Failure::NotConfigured(key));
    let mut url = match &request.address {
        Address::Documented(url) => rebase(
            Url::parse(url).map_err(|_| Failure::NotConfigured("base_url"))?,
            channel,
        ),
        Address::LoginUrl => rebase(configured(&channel.login_url, "login_url")?, channel),
        // The game's server is not the platform, so `base_url` does not apply.
        Address::OrderQueryUrl => configured(&channel.order_query_url, "order_query_url")?,
    };
    if request.method == Method::Get {
        let query = match url.query() {
            None | Some("") => request.form.clone(),
            Some(own) => format!("{own}&{}", request.form),
        };
        url.set_query(Some(&query));
    }
    Ok(url)
}

fn rebase(url: Url, channel: &Channel) -> Url {
    let Some(mut rebased) = channel.base_url.clone() else {
        return url;
    };
    // `base_url` may have a path. Don't add it twice if `login_url` already starts with it.
    let prefix = rebased.path().trim_end_matches('/').to_owned();
    let path = url
        .path()
        .strip_prefix(&prefix)
        .filter(|rest| rest.starts_with('/'))
        .unwrap_or(url.path());
    rebased.set_path(&format!("{prefix}{path}"));
    rebased.set_query(url.query());
    rebased
}
