// Answers each short WebSocket message with a greeting, using only Node's own modules.
import { createHash } from "node:crypto";
import { createServer } from "node:http";

const GREETING = "Hello";
const HANDSHAKE_GUID = "258EAFA5-E914-47DA-95CA-C5AB0DC85B11";
const TEXT = 0x81;

const server = createServer((_, response) => response.end(GREETING));
server.on("upgrade", ({ headers }, socket) => {
  socket.on("error", () => socket.destroy());
  // As development servers do, it refuses the pages of other sites.
  if (headers.origin !== `http://${headers.host}`) {
    return socket.end("HTTP/1.1 403 Forbidden\r\n\r\n");
  }
  const accept = createHash("sha1").update(headers["sec-websocket-key"] + HANDSHAKE_GUID);
  socket.write(
    "HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n" +
      `Sec-WebSocket-Accept: ${accept.digest("base64")}\r\n\r\n`,
  );
  socket.on("data", (frame) => {
    if (frame[0] !== TEXT) return socket.end();
    const text = frame.subarray(6).map((byte, index) => byte ^ frame[2 + (index % 4)]);
    const reply = Buffer.from(`${GREETING}, ${text}`);
    socket.write(Buffer.concat([Buffer.from([TEXT, reply.length]), reply]));
  });
});
server.listen(3000, "localhost");
