use super::external::external;
use super::rig::*;

const OWN: &str = "127.0.0.1:8080";

async fn provider_sees(kind: &str, host: &str, page: &str) -> [String; 3] {
    let rig = Rig::new();
    let (link, server) = rig.pair(kind).await;
    let head = format!("POST / HTTP/1.1\r\nhost: {host}\r\norigin: {page}\r\nreferer: {page}/a?b");
    let (request, _) = link.call(&server, &message(&head, ""), &ok("")).await;
    ["host", "origin", "referer"].map(|name| request.header(name).unwrap().to_owned())
}

fn from_page(host: &str, page: &str) -> [String; 3] {
    [host.to_owned(), page.to_owned(), format!("{page}/a?b")]
}

async fn caller_sees(link: &Served, server: &Server, host: &str, header: &str) -> String {
    let request = format!("GET / HTTP/1.1\r\nhost: {host}\r\n\r\n");
    let reply = message(&format!("HTTP/1.1 302 Found\r\n{header}"), "");
    let (_, reply) = link.call(server, &request, &reply).await;
    let (name, _) = header.split_once(':').unwrap();
    format!("{name}: {}", reply.header(name).unwrap())
}

#[tokio::test]
async fn the_links_own_page_is_the_providers_own() {
    for (kind, host, seen) in [
        ("http", "127.0.0.1:18080", "127.0.0.1:18080"),
        ("http", "localhost:9000", "localhost:9000"),
        ("http", "shop.localhost", "shop.localhost"),
        ("llm", "[::1]:18080", "[::1]:18080"),
        ("http", "10.0.2.100:20001", OWN),
        ("http", "[2001:db8::1]", OWN),
        ("mcp", "localhost:18080", OWN),
        ("a2a", "127.0.0.1:18080", OWN),
    ] {
        let sees = provider_sees(kind, host, &format!("http://{host}")).await;
        assert_eq!(sees, from_page(seen, &format!("http://{seen}")), "{kind}");
    }
}

#[tokio::test]
async fn any_other_page_stays_another() {
    let link = "127.0.0.1:18080";
    for (kind, seen) in [("http", link), ("mcp", OWN)] {
        for page in [
            "http://other.example",
            "http://127.0.0.1:1808",
            "http://127.0.0.1:18080.other.example",
            "http://localhost:18080",
            "https://127.0.0.1:18080",
            "null",
        ] {
            assert_eq!(provider_sees(kind, link, page).await, from_page(seen, page));
        }
        let [host, origin, referer] = provider_sees(kind, link, "http://127.0.0.1:8080").await;
        assert!(
            !origin.contains(&host) && !referer.contains(&host),
            "{kind}"
        );
    }
}

#[tokio::test]
async fn a_name_that_was_pointed_at_the_link_is_another_site() {
    for kind in ["http", "mcp"] {
        for host in [
            "other.example:18080",
            "localhost.other.example",
            "127.0.0.1.other.example:18080",
            "notlocalhost",
            "localhost:1@other.example",
            "other.example/.localhost",
        ] {
            let page = format!("http://{host}");
            assert_eq!(
                provider_sees(kind, host, &page).await,
                from_page(OWN, &page)
            );
        }
    }
}

#[tokio::test]
async fn a_reply_that_names_the_provider_leads_back_to_the_link() {
    for (kind, host) in [("http", "localhost:1"), ("a2a", "[::1]:1"), ("mcp", "pc:1")] {
        let rig = Rig::new();
        let (link, server) = rig.pair(kind).await;
        for header in [
            "location: @/mcp/?next=http://127.0.0.1:8080/é",
            "location: @",
            "content-location: @?a",
            "refresh: 0; URL='@/a?b=c'",
            "link: <@>; rel=a, <https://other.example/>; rel=b, <@/c>",
        ] {
            for own in ["http://127.0.0.1", "HTTP://localhost", "//0.0.0.0"] {
                let sent = header.replace('@', &format!("{own}:8080"));
                let expected = header.replace('@', &format!("http://{host}"));
                assert_eq!(caller_sees(&link, &server, host, &sent).await, expected);
            }
        }
        for url in [
            "/a//b",
            "a",
            "http://127.0.0.1:8081/",
            "https://127.0.0.1:8080/",
            "//other.example:8080/",
            "http://127.0.0.1:8080@other.example/",
        ] {
            let sent = format!("location: {url}");
            assert_eq!(caller_sees(&link, &server, host, &sent).await, sent);
        }
    }
}

#[tokio::test]
async fn a_caller_that_names_no_host_is_sent_back_to_where_it_connected() {
    let rig = Rig::new();
    let (link, server) = rig.pair("http").await;
    let reply = message(
        "HTTP/1.1 302 Found\r\nlocation: http://127.0.0.1:8080/a",
        "",
    );
    let (request, reply) = link.call(&server, GET, &reply).await;
    assert_eq!(request.header("host"), Some(OWN));
    let expected = format!("http://{}/a", link.address);
    assert_eq!(reply.header("location"), Some(&*expected));
}

#[tokio::test]
async fn an_external_redirect_stays_on_the_link_if_the_link_can_follow_it() {
    let rig = Rig::new();
    let server = Server::new().await;
    let service = format!("http://{}", server.address());
    let link = rig.link(external(Some(format!("{service}/team")))).await;
    for (url, expected) in [
        ("@/team/v1/?a", "http://localhost:1/v1/?a"),
        ("/team/v1/", "/v1/"),
        ("/team?a", "/?a"),
        ("@/team/", "@/team/"),
        ("/team//other.example", "/team//other.example"),
        ("@/teams", "@/teams"),
    ] {
        let [sent, expected] =
            [url, expected].map(|url| format!("location: {}", url.replace('@', &service)));
        let seen = caller_sees(&link, &server, "localhost:1", &sent).await;
        assert_eq!(seen, expected);
    }
}
