// Signs a cast, submits it to a hub, and reads it back.
package main

import (
	"bytes"
	"cmp"
	"context"
	"crypto/ed25519"
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"lukechampine.com/blake3"

	pb "example/cast/generated/lyman/hubpb"
)

// The defaults are the first hub and the first account of the local network, whose keys are public.
var (
	hubAddress = cmp.Or(os.Getenv("HUB_ADDRESS"), "127.0.0.1:2283")
	fidText    = cmp.Or(os.Getenv("FID"), "1")
	signerKey  = cmp.Or(os.Getenv("SIGNER_KEY"), "0x8dc426840e6227e64144eeee221cb10b2e8e103e47845ae98a74cac557f7555e")
)

// Farcaster counts time from 2021-01-01 00:00 UTC.
const farcasterEpochSeconds = 1_609_459_200

func newCast(fid uint64) *pb.MessageData {
	// A mention is left out of the text, and its position counts UTF-8 bytes.
	beforeMention := "👋 Hello "
	return &pb.MessageData{
		Type:      pb.MessageType_MESSAGE_TYPE_CAST_ADD,
		Fid:       fid,
		Timestamp: uint32(time.Now().Unix() - farcasterEpochSeconds),
		Network:   pb.FarcasterNetwork_FARCASTER_NETWORK_DEVNET,
		Body: &pb.MessageData_CastAddBody{CastAddBody: &pb.CastAddBody{
			Text:              beforeMention + ", from Go",
			Mentions:          []uint64{2},
			MentionsPositions: []uint32{uint32(len(beforeMention))},
			Embeds:            []*pb.Embed{{Embed: &pb.Embed_Url{Url: "https://example.com/picture.png"}}},
			Parent:            &pb.CastAddBody_ParentUrl{ParentUrl: "https://example.com/greetings"},
		}},
	}
}

func sign(data *pb.MessageData, key ed25519.PrivateKey) (*pb.Message, error) {
	// Protobuf libraries encode the same data differently, so the message carries the bytes that were hashed.
	dataBytes, err := proto.Marshal(data)
	if err != nil {
		return nil, err
	}
	digest := blake3.Sum256(dataBytes)
	hash := digest[:20]
	return &pb.Message{
		DataBytes:       dataBytes,
		Hash:            hash,
		HashScheme:      pb.HashScheme_HASH_SCHEME_BLAKE3,
		Signature:       ed25519.Sign(key, hash),
		SignatureScheme: pb.SignatureScheme_SIGNATURE_SCHEME_ED25519,
		Signer:          key.Public().(ed25519.PublicKey),
	}, nil
}

// hubError puts the hub's code first. The code is in a trailer, which is absent if the call did not reach a hub.
func hubError(err error, trailer metadata.MD) error {
	if codes := trailer.Get("errcode"); len(codes) > 0 {
		return fmt.Errorf("%s: %s", codes[0], status.Convert(err).Message())
	}
	return err
}

func run() error {
	fid, err := strconv.ParseUint(fidText, 10, 64)
	if err != nil {
		return errors.New("FID must be a whole number")
	}
	seed, err := hex.DecodeString(strings.TrimPrefix(signerKey, "0x"))
	if err != nil || len(seed) != ed25519.SeedSize {
		return errors.New("SIGNER_KEY must be 32 bytes in hex")
	}
	data := newCast(fid)
	sent, err := sign(data, ed25519.NewKeyFromSeed(seed))
	if err != nil {
		return err
	}

	connection, err := grpc.NewClient(hubAddress, grpc.WithTransportCredentials(insecure.NewCredentials()))
	if err != nil {
		return err
	}
	defer connection.Close()
	hub := pb.NewHubServiceClient(connection)
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Second)
	defer cancel()

	var trailer metadata.MD
	if _, err := hub.SubmitMessage(ctx, sent, grpc.Trailer(&trailer)); err != nil {
		return hubError(err, trailer)
	}
	stored, err := hub.GetCast(ctx, &pb.CastId{Fid: fid, Hash: sent.Hash}, grpc.Trailer(&trailer))
	if err != nil {
		return hubError(err, trailer)
	}

	if !proto.Equal(stored.Data, data) ||
		!bytes.Equal(stored.Hash, sent.Hash) ||
		!bytes.Equal(stored.Signature, sent.Signature) {
		return errors.New("the hub returned a different cast from the one that was sent")
	}
	fmt.Printf("0x%x\n", stored.Hash)
	return nil
}

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}
