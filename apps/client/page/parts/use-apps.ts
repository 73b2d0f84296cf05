import type { AddedApp, AppNotification } from "../../src/page-types.ts";
import { get } from "../api.ts";
import { useLoaded, useSession } from "../session.ts";

export interface UsersApps {
  apps: AddedApp[];
  notifications: AppNotification[];
}

/** The mini apps that the user has added, and what they have sent. */
export function useApps(): UsersApps {
  const { fid } = useSession();
  return useLoaded(() => get<UsersApps>("apps", { fid }), []).value ?? { apps: [], notifications: [] };
}
