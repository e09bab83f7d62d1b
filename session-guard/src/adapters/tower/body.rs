use crate::gate::Cutoff;
use bytes::Buf;
use http_body::{Body, Frame, SizeHint};
use pin_project_lite::pin_project;
use std::any::Any;
use std::error::Error;
use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};

/// What ends the body with its session, if anything does.
#[derive(Debug)]
pub struct Cut(pub(crate) Option<Box<Cutoff>>);

/// A body that is either the application's, of type `R`, or the gate's own text.
pub trait EitherBody<R> {
    #[doc(hidden)]
    fn theirs(body: R, cutoff: Cut) -> Self;
    #[doc(hidden)]
    fn ours(text: String) -> Self;
}

pin_project! {
    /// The body of a [`GateService`](super::GateService)'s response: the application's, or the gate's own.
    ///
    /// Needs the Cargo feature `tower`.
    #[derive(Debug)]
    pub struct GateBody<R> {
        #[pin]
        theirs: Option<R>,
        ours: String,
        cutoff: Cut,
    }
}

impl<R> EitherBody<R> for GateBody<R> {
    fn theirs(body: R, cutoff: Cut) -> Self {
        Self { cutoff, theirs: Some(body), ours: String::new() }
    }

    fn ours(text: String) -> Self {
        Self { cutoff: Cut(None), theirs: None, ours: text }
    }
}

/// Empty. Middleware further out needs this to make responses of its own.
impl<R> Default for GateBody<R> {
    fn default() -> Self {
        Self::ours(String::new())
    }
}

impl<R: Body> Body for GateBody<R>
where
    R::Data: Buf + From<Vec<u8>>,
    R::Error: 'static,
{
    type Data = R::Data;
    type Error = R::Error;

    fn poll_frame(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<R::Data>, R::Error>>> {
        let this = self.project();
        match this.theirs.as_pin_mut() {
            Some(body) => match &mut this.cutoff.0 {
                Some(cutoff) => cutoff.poll(cx, end, |cx| body.poll_frame(cx)),
                None => body.poll_frame(cx),
            },
            None if this.ours.is_empty() => Poll::Ready(None),
            None => {
                Poll::Ready(Some(Ok(Frame::data(std::mem::take(this.ours).into_bytes().into()))))
            }
        }
    }

    fn is_end_stream(&self) -> bool {
        self.theirs.as_ref().map_or(self.ours.is_empty(), Body::is_end_stream)
    }

    fn size_hint(&self) -> SizeHint {
        self.theirs
            .as_ref()
            .map_or_else(|| SizeHint::with_exact(self.ours.len() as u64), Body::size_hint)
    }
}

/// The end of a body that is cut. Only the application's own type of error can fail it. Where the
/// gate cannot make one, as with `Infallible`, the body stalls rather than pass for a whole one.
fn end<D, E: 'static>(error: Option<io::Error>) -> Poll<Option<Result<Frame<D>, E>>> {
    let Some(error) = error else { return Poll::Ready(None) };
    let mut made = None::<E>;
    let place: &mut dyn Any = &mut made;
    if let Some(place) = place.downcast_mut() {
        *place = Some(error);
    } else if let Some(place) = place.downcast_mut::<Option<Box<dyn Error + Send + Sync>>>() {
        *place = Some(error.into());
    } else {
        #[cfg(feature = "axum")]
        if let Some(place) = place.downcast_mut() {
            *place = Some(axum::Error::new(error));
        } else if let Some(place) = place.downcast_mut::<Option<hyper::Error>>() {
            // hyper has no constructor, but fails at once to upgrade a request that asked for none.
            *place = crate::base::wait::block_on(hyper::upgrade::on(http::Request::new(()))).err();
        }
    }
    made.map_or(Poll::Pending, |error| Poll::Ready(Some(Err(error))))
}
