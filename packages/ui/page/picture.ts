/** Whether a profile picture's URL holds the image itself. A page shows no other, because loading it would call a host. */
export function isInlinePicture(url: string | undefined): boolean {
  return !!url?.startsWith("data:image/");
}
