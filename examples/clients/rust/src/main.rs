//! Signs a cast, submits it to a hub, and reads it back.

use std::error::Error;
use std::process::ExitCode;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use ed25519_dalek::{Signer, SigningKey};
use hex::FromHex;
use prost::Message;
use tonic::transport::Endpoint;

// This program uses few of the generated types.
#[allow(dead_code, clippy::all)]
mod pb {
    // The schemas have no package, and prost calls that "_".
    tonic::include_proto!("_");
}

// The defaults are the first hub and the first account of the local network, whose keys are public.
const DEFAULT_HUB_ADDRESS: &str = "127.0.0.1:2283";
const DEFAULT_FID: &str = "1";
const DEFAULT_SIGNER_KEY: &str = "0x8dc426840e6227e64144eeee221cb10b2e8e103e47845ae98a74cac557f7555e";

/// Farcaster counts time from 2021-01-01 00:00 UTC.
const FARCASTER_EPOCH_SECONDS: u64 = 1_609_459_200;
const TIMEOUT: Duration = Duration::from_secs(10);

fn new_cast(fid: u64, unix_seconds: u64) -> pb::MessageData {
    // A mention is left out of the text, and its position counts UTF-8 bytes.
    let before_mention = "👋 Hello ";
    let body = pb::CastAddBody {
        text: format!("{before_mention}, from Rust"),
        mentions: vec![2],
        mentions_positions: vec![before_mention.len() as u32],
        embeds: vec![pb::Embed { embed: Some(pb::embed::Embed::Url("https://example.com/picture.png".into())) }],
        parent: Some(pb::cast_add_body::Parent::ParentUrl("https://example.com/greetings".into())),
        ..Default::default()
    };
    pb::MessageData {
        r#type: pb::MessageType::CastAdd.into(),
        fid,
        timestamp: (unix_seconds - FARCASTER_EPOCH_SECONDS) as u32,
        network: pb::FarcasterNetwork::Devnet.into(),
        body: Some(pb::message_data::Body::CastAddBody(body)),
    }
}

fn sign(data: &pb::MessageData, key: &SigningKey) -> pb::Message {
    // Protobuf libraries encode the same data differently, so the message carries the bytes that were hashed.
    let data_bytes = data.encode_to_vec();
    let hash = blake3::hash(&data_bytes).as_bytes()[..20].to_vec();
    pb::Message {
        data: None,
        data_bytes: Some(data_bytes),
        signature: key.sign(&hash).to_bytes().to_vec(),
        signature_scheme: pb::SignatureScheme::Ed25519.into(),
        signer: key.verifying_key().to_bytes().to_vec(),
        hash,
        hash_scheme: pb::HashScheme::Blake3.into(),
    }
}

/// Puts the hub's code first. The code is in a trailer, which is absent if the call did not reach a hub.
fn hub_error(status: tonic::Status) -> String {
    match status.metadata().get("errcode").and_then(|code| code.to_str().ok()) {
        Some(code) => format!("{code}: {}", status.message()),
        None => format!("{:?}: {}", status.code(), status.message()),
    }
}

fn env_or(name: &str, default: &str) -> String {
    std::env::var(name).unwrap_or_else(|_| default.into())
}

async fn run() -> Result<(), Box<dyn Error>> {
    let fid = env_or("FID", DEFAULT_FID).parse().map_err(|_| "FID must be a whole number")?;
    let seed = <[u8; 32]>::from_hex(env_or("SIGNER_KEY", DEFAULT_SIGNER_KEY).trim_start_matches("0x"))
        .map_err(|_| "SIGNER_KEY must be 32 bytes in hex")?;
    let data = new_cast(fid, SystemTime::now().duration_since(UNIX_EPOCH)?.as_secs());
    let sent = sign(&data, &SigningKey::from_bytes(&seed));

    let endpoint = Endpoint::from_shared(format!("http://{}", env_or("HUB_ADDRESS", DEFAULT_HUB_ADDRESS)))?;
    let channel = endpoint.connect_timeout(TIMEOUT).timeout(TIMEOUT).connect_lazy();
    let mut hub = pb::hub_service_client::HubServiceClient::new(channel);
    hub.submit_message(sent.clone()).await.map_err(hub_error)?;
    let stored = hub.get_cast(pb::CastId { fid, hash: sent.hash.clone() }).await.map_err(hub_error)?.into_inner();

    if stored.data != Some(data) || stored.hash != sent.hash || stored.signature != sent.signature {
        return Err("the hub returned a different cast from the one that was sent".into());
    }
    println!("0x{}", hex::encode(stored.hash));
    Ok(())
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    if let Err(error) = run().await {
        eprintln!("{error}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}
