// Sends one message over a WebSocket, as a page of the same site would, and prints the reply.
const [url, text] = process.argv.slice(2);
const socket = new WebSocket(url.replace("http", "ws"), { headers: { Origin: url } });
socket.onopen = () => socket.send(text);
socket.onmessage = ({ data }) => {
  console.log(data);
  process.exit(0);
};
socket.onerror = ({ error }) => {
  throw error;
};
