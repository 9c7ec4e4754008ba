/** The first 128 bits of a SHA-256, in hexadecimal. */
export async function digest(data: string | ArrayBuffer): Promise<string> {
  const hash = await crypto.subtle.digest(
    'SHA-256',
    typeof data === 'string' ? new TextEncoder().encode(data) : data,
  )
  return Array.from(new Uint8Array(hash, 0, 16), (byte) => byte.toString(16).padStart(2, '0')).join('')
}
