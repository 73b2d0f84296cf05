"""Signs a cast, submits it to a hub, and reads it back."""

import os
import sys
import time

import grpc
from blake3 import blake3
from nacl.signing import SigningKey

import message_pb2 as pb
from services_pb2_grpc import HubServiceStub

# The defaults are the first hub and the first account of the local network, whose keys are public.
HUB_ADDRESS = os.getenv("HUB_ADDRESS", "127.0.0.1:2283")
FID = int(os.getenv("FID", "1"))
SIGNER_KEY = os.getenv("SIGNER_KEY", "0x8dc426840e6227e64144eeee221cb10b2e8e103e47845ae98a74cac557f7555e")

# Farcaster counts time from 2021-01-01 00:00 UTC.
FARCASTER_EPOCH_SECONDS = 1_609_459_200
TIMEOUT_SECONDS = 10


def new_cast(fid):
    # A mention is left out of the text, and its position counts UTF-8 bytes.
    before_mention = "👋 Hello "
    return pb.MessageData(
        type=pb.MESSAGE_TYPE_CAST_ADD,
        fid=fid,
        timestamp=int(time.time()) - FARCASTER_EPOCH_SECONDS,
        network=pb.FARCASTER_NETWORK_DEVNET,
        cast_add_body=pb.CastAddBody(
            text=before_mention + ", from Python",
            mentions=[2],
            mentions_positions=[len(before_mention.encode())],
            embeds=[pb.Embed(url="https://example.com/picture.png")],
            parent_url="https://example.com/greetings",
        ),
    )


def sign(data, key):
    # Protobuf libraries encode the same data differently, so the message carries the bytes that were hashed.
    data_bytes = data.SerializeToString()
    digest = blake3(data_bytes).digest(length=20)
    return pb.Message(
        data_bytes=data_bytes,
        hash=digest,
        hash_scheme=pb.HASH_SCHEME_BLAKE3,
        signature=key.sign(digest).signature,
        signature_scheme=pb.SIGNATURE_SCHEME_ED25519,
        signer=bytes(key.verify_key),
    )


def main():
    data = new_cast(FID)
    sent = sign(data, SigningKey(bytes.fromhex(SIGNER_KEY.removeprefix("0x"))))

    with grpc.insecure_channel(HUB_ADDRESS) as channel:
        hub = HubServiceStub(channel)
        try:
            hub.SubmitMessage(sent, timeout=TIMEOUT_SECONDS)
            stored = hub.GetCast(pb.CastId(fid=FID, hash=sent.hash), timeout=TIMEOUT_SECONDS)
        except grpc.RpcError as error:
            # The hub's code is in a trailer, which is absent if the call did not reach a hub.
            code = dict(error.trailing_metadata() or ()).get("errcode", error.code().name)
            sys.exit(f"{code}: {error.details()}")

    if (stored.data, stored.hash, stored.signature) != (data, sent.hash, sent.signature):
        sys.exit("the hub returned a different cast from the one that was sent")
    print(f"0x{stored.hash.hex()}")


if __name__ == "__main__":
    main()
