#!/bin/sh
# Makes playhead-demo.mp4: a pendulum wave with a clock and chimes, so that a seek is easy to see and hear.
# It needs ffmpeg with libx264, and the DejaVu fonts.
set -eu
cd "$(dirname "$0")"

seconds=40
picture='format=gbrp'

# Each pendulum swings once more than the one before it, so they drift apart and meet again at the end.
swings=8
x=196
for colour in ff6b6b ff8463 ffa05c ffbf5e f2d96b c5e27a 8fe29a 62dcb8 4fd0d4 55bdec 6ea6fa 9190ff b680f7 dc78dd f672b0; do
  picture="$picture,drawtext=font=DejaVu Sans:text=●:fontsize=50:fontcolor=0x$colour"
  picture="$picture:x=$x:y=345-150*cos(2*PI*$swings*t/$seconds)"
  swings=$((swings + 1))
  x=$((x + 60))
done

picture="$picture,drawtext=font=DejaVu Sans:text=playhead:fontsize=46:fontcolor=white@0.92:x=200:y=80"
picture="$picture,drawtext=font=DejaVu Sans Mono:text='0\\:%{eif\\:t\\:d\\:2}':fontsize=46:fontcolor=white@0.6:x=1080-tw:y=80"
picture="$picture,drawbox=x=200:y=612:w=880:h=4:color=0x4a4f7a:t=fill"
picture="$picture,drawtext=font=DejaVu Sans:text=▼:fontsize=26:fontcolor=white:x=190+880*t/$seconds:y=586"

# A note of the pentatonic scale each second, which rings and fades.
note='floor(mod(floor(t)*3,8)*12/5)'
ring='(1-exp(-150*mod(t,1)))*exp(-3*mod(t,1))*(1-mod(t,1))'

ffmpeg -y -v error \
  -f lavfi -i "gradients=s=1280x720:r=24:c0=0x0e1230:c1=0x2c1f4d:x0=640:y0=0:x1=640:y1=719,trim=end_frame=1,loop=-1:1" \
  -f lavfi -i "aevalsrc='0.2*$ring*sin(2*PI*261.63*pow(2,$note/12)*mod(t,1))':s=44100" \
  -t $seconds -vf "$picture,scale=854:480:out_color_matrix=bt709,setsar=1,format=yuv420p" \
  -colorspace bt709 -color_primaries bt709 -color_trc bt709 \
  -c:v libx264 -preset slow -profile:v high -crf 17 -g 48 -c:a aac -b:a 24k \
  -metadata title='playhead demo' -movflags +faststart playhead-demo.mp4
