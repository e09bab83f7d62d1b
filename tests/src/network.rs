//! A relay in front of a server, which reaches it from an address that the test can change.

use std::net::{IpAddr, SocketAddr};
use std::process::Command;
use std::sync::Arc;

use rustls::ServerConfig;
use rustls::crypto::aws_lc_rs;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tempfile::TempDir;
use tokio::io;
use tokio::net::{TcpSocket, TcpStream};
use tokio::sync::watch;
use tokio_rustls::TlsAcceptor;

use crate::Server;

const CERTIFY: &str = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes \
    -days 2 -subj /CN=localhost -addext subjectAltName=DNS:localhost -keyout key -out certificate \
    && openssl pkey -in key -pubout -outform der | openssl dgst -sha256 -binary | openssl base64";

pub struct Network {
    pub url: String,
    /// The digest of its public key.
    pin: String,
    source: watch::Sender<Vec<IpAddr>>,
    upstream: watch::Sender<SocketAddr>,
    _server: Server,
}

impl Network {
    pub fn start(upstream: SocketAddr, source: IpAddr) -> Self {
        Self::offering(Some(b"http/1.1"), upstream, source)
    }

    /// Without TLS. Browsers take `http://localhost` for a secure origin.
    pub fn plain(upstream: SocketAddr, source: IpAddr) -> Self {
        Self::offering(None, upstream, source)
    }

    /// The server must speak it too, since the bytes are only passed on.
    pub fn with_http_2(upstream: SocketAddr, source: IpAddr) -> Self {
        Self::offering(Some(b"h2"), upstream, source)
    }

    /// Makes Chromium trust it.
    pub fn chromium_flag(&self) -> String {
        format!("--ignore-certificate-errors-spki-list={}", self.pin)
    }

    fn offering(protocol: Option<&[u8]>, upstream: SocketAddr, source: IpAddr) -> Self {
        let (tls, pin) = protocol.map(certify).unzip();
        let scheme = if tls.is_some() { "https" } else { "http" };
        let (source, sources) = watch::channel(vec![source]);
        let (upstream, upstreams) = watch::channel(upstream);
        let server = Server::start(move |listener| async move {
            while let Ok((client, _)) = listener.accept().await {
                tokio::spawn(relay(tls.clone(), client, *upstreams.borrow(), sources.clone()));
            }
        });
        let url = format!("{scheme}://localhost:{}", server.address.port());
        Self { url, pin: pin.unwrap_or_default(), source, upstream, _server: server }
    }

    /// For new connections only, as when a name is pointed at another server.
    pub fn lead_to(&self, upstream: SocketAddr) {
        self.upstream.send(upstream).unwrap();
    }

    /// Open connections break, as they do when a device changes network.
    pub fn move_to(&self, source: IpAddr) {
        self.move_among(&[source]);
    }

    /// Each connection then leaves from any one of `pool`.
    pub fn move_among(&self, pool: &[IpAddr]) {
        self.source.send(pool.into()).unwrap();
    }
}

async fn relay(
    tls: Option<TlsAcceptor>,
    client: TcpStream,
    upstream: SocketAddr,
    source: watch::Receiver<Vec<IpAddr>>,
) -> io::Result<()> {
    client.set_nodelay(true)?;
    match tls {
        Some(tls) => pass_on(tls.accept(client).await?, upstream, source).await,
        None => pass_on(client, upstream, source).await,
    }
}

async fn pass_on(
    mut client: impl io::AsyncRead + io::AsyncWrite + Unpin,
    upstream: SocketAddr,
    mut source: watch::Receiver<Vec<IpAddr>>,
) -> io::Result<()> {
    let socket = TcpSocket::new_v4()?;
    socket.set_nodelay(true)?;
    socket
        .bind(SocketAddr::new(*fastrand::choice(source.borrow_and_update().iter()).unwrap(), 0))?;
    let mut server = socket.connect(upstream).await?;
    tokio::select! {
        biased;
        _ = source.changed() => Ok(()),
        copied = io::copy_bidirectional(&mut client, &mut server) => copied.map(drop),
    }
}

fn certify(protocol: &[u8]) -> (TlsAcceptor, String) {
    let directory = TempDir::new().unwrap();
    let output = Command::new("sh").args(["-c", CERTIFY]).current_dir(&directory).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    let certificate = CertificateDer::from_pem_file(directory.path().join("certificate")).unwrap();
    let key = PrivateKeyDer::from_pem_file(directory.path().join("key")).unwrap();
    let config = ServerConfig::builder_with_provider(aws_lc_rs::default_provider().into())
        .with_safe_default_protocol_versions()
        .and_then(|config| config.with_no_client_auth().with_single_cert(vec![certificate], key));
    let mut config = config.unwrap();
    config.alpn_protocols = vec![protocol.into()];
    (Arc::new(config).into(), String::from_utf8(output.stdout).unwrap().trim().into())
}
