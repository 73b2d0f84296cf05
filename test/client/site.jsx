// A site with the published sign-in button.
import { AuthKitProvider, SignInButton, useProfile } from "@farcaster/auth-kit";
import { createRoot } from "react-dom/client";

const config = {
  ...Object.fromEntries(new URLSearchParams(location.search)),
  domain: location.host,
  siweUri: location.origin,
};

function Greeting() {
  const { isAuthenticated, profile } = useProfile();
  return isAuthenticated && <p>{`Welcome, ${profile.username}, fid ${profile.fid}`}</p>;
}

createRoot(document.getElementById("root")).render(
  <AuthKitProvider config={config}>
    <SignInButton />
    <Greeting />
  </AuthKitProvider>,
);
