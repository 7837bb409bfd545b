//! Compiles proto/ with protox, so that building needs no protoc.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=../../proto/topup");
    let files = ["topup/v1/inbox.proto", "topup/v1/event.proto"];
    prost_build::Config::new()
        .message_attribute(
            ".topup.v1.FulfillmentEvent",
            "#[derive(serde::Serialize, serde::Deserialize)] #[serde(default)]",
        )
        .compile_fds(protox::compile(files, ["../../proto"])?)?;
    Ok(())
}
